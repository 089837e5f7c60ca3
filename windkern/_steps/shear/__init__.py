"""The methods of `extrapolate`, and what they share."""
