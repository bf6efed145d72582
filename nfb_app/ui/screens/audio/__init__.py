"""Makes, mixes and plays the participant's sounds."""
