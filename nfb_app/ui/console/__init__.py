"""The clinician's console."""
