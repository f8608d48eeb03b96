"""Writing comments: adding, editing and deleting them."""
