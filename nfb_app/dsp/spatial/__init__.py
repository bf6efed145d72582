"""Methods that need electrodes all over the head: brain regions and microstates."""
