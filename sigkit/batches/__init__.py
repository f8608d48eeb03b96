"""Many files, on any executor."""
