"""The balloon flight and its landscape."""
