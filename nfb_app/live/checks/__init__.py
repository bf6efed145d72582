"""Checks of the signal, the amplifiers and the computer."""
