"""The reward games."""
