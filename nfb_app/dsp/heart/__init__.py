"""The heart: finding beats, and what the intervals between them show."""
