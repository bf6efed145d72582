"""The shipped protocols and their JSON Schema."""
