"""Keeping the EU trusted lists: `update_trust` and `list_trust`."""
