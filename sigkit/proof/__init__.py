"""What can be proven of the signatures in a file: integrity, signer, time and profile."""
