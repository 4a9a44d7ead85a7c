"""Layer 2: summaries, tidy tables, plots and the HTML report."""
