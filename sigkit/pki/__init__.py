"""The PKI side: keys, envelopes, timestamps, trust and HTTP."""
