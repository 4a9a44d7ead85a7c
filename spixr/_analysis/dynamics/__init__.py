"""Where a population is heading, and how it came to be as it is."""
