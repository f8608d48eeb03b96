"""Every rule, once: frozen values and pure functions that signing and verifying both call."""
