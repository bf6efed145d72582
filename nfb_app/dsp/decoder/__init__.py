"""Tells left-hand from right-hand motor imagery."""
