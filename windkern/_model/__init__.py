"""What every layer shares: the two layouts, CF attributes, units, `Tower` and the errors."""
