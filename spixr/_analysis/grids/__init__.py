"""Regional values on grids, and scenarios of mortality."""
