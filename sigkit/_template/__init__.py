"""Templates: their keys, their meaning as rules, and making one from a form."""
