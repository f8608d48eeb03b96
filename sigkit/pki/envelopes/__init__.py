"""CMS envelopes and timestamp tokens."""
