"""Appearances: fonts, text, and what fields and signatures look like."""
