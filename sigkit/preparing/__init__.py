"""Preparing: writing a template into a PDF."""
