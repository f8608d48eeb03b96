"""Inspecting and filling forms."""
