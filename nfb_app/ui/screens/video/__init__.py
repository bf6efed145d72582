"""The video screen."""
