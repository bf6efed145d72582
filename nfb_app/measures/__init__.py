"""Spectra, entropies and complexity: arrays in, numbers out."""
