"""What a signature field asks of its signer, as two tables of rules."""
