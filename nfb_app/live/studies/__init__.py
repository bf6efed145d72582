"""Runs the visits of a study, real or simulated."""
