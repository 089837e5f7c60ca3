"""What all steps stand on: sensors, the calendar, chunks and trees of masts."""
