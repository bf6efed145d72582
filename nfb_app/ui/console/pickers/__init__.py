"""Choosing a visit's participant, protocol and device."""
