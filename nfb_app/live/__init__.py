"""Runs the engine against a source: threads, supervision, outlets and replay."""
