"""Signing, in one step or two, and extending a signed file."""
