"""Certificates, their paths and their revocation."""
