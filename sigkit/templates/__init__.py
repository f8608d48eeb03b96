"""Templates: their keys, their meaning as rules, and the fields that they describe."""
