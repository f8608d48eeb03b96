"""Keeps the trusted lists up to date."""
