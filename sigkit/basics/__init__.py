"""What every part needs: reading what people hand in, and the shape of a result."""
