"""The keys of a protocol file, and their checks."""
