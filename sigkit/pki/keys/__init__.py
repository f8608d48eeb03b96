"""Private keys and the signers that hold them."""
