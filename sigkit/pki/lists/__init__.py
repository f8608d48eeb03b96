"""The EU trusted lists (ETSI TS 119 612): checking them, keeping them, and what they say of a certificate."""
