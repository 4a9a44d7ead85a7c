"""How much of a population is stationary, and when."""
