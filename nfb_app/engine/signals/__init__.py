"""From channels to signals, artifact flags and baselines."""
