"""Brain maps in the console: choosing a recording, reviewing it, its map, and the norms."""
