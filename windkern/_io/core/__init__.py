"""What all readers and writers stand on."""
