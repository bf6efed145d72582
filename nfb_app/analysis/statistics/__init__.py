"""Whether one person changed: by how much, and whether a disturbance explains it."""
