"""The study of Simon (1982): what measuring less than the whole rotor costs in accuracy."""
