"""Reads recordings that are tables of text, such as CSV."""
