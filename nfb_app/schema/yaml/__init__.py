"""Reads the YAML that people type, and says at which line it is wrong."""
