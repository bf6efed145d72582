"""Marks the messages that are more than a warning."""


class Fault(str):
    """The protocol cannot train what it says, whatever the EEG. No new visit or study takes it."""
