"""Reads other programs' recordings."""
