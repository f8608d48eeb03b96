"""What changed between revisions, and the one check that every write passes."""
