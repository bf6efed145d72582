"""Exports sessions, participants and studies."""
