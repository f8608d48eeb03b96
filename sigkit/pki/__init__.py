"""The PKI side: keys, CMS, timestamps, trust and revocation. Internal."""
