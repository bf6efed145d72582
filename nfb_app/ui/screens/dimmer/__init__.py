"""The dimmer, which lies over any other program."""
