"""Flags for readings that cannot be right: `check` runs the tests of the other modules."""
