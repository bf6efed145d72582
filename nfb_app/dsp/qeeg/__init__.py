"""Quantitative EEG: what brain maps, norms and live z-scores all measure in the same way."""
