"""The rules of each kind of trial."""
