"""The windows. No other layer imports Qt."""
