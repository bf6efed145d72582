"""Pictures, video, the udev rule and the launcher."""
