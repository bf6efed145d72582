"""The console's pages outside a visit."""
