"""Readers and exporters of other programs' files."""
