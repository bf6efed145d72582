"""The garden and what grows in it."""
