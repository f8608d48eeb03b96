"""Comments in a PDF."""
