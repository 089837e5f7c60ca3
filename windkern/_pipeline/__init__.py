"""One mast from end to end."""
