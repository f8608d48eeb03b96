"""Bytes, objects and revisions, and the writer that appends to them."""
