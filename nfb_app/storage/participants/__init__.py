"""Participants, with their notes and scores."""
