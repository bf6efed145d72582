"""Plots that several windows share."""
