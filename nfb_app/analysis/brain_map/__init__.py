"""The brain map of one resting recording: its scores, its words and its page."""
