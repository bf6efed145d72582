"""Backs the data folder up, and restores it."""
