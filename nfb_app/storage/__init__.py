"""Sessions, participants and studies on disk."""
