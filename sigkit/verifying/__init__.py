"""Verifying: the verdict on a signed file."""
