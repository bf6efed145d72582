"""Features: the numbers that are worked out from signals as a session runs."""
