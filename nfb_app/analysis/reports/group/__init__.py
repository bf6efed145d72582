"""Reports of groups and studies."""
