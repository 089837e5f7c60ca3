"""Reading and writing: the only layer that touches files."""
