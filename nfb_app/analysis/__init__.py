"""Offline analyses, statistics and reports."""
