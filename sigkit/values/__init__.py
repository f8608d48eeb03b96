"""Field values in files."""
