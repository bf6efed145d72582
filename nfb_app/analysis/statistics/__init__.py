"""Tests, effect sizes, trends and inference trees."""
