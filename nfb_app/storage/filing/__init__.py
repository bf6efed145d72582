"""Changes that reach across participants, studies and sessions: moving, erasing and settling."""
