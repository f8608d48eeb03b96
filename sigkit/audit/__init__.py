"""What changed between revisions, as typed changes. Internal."""
