"""Layer 3: analyses on labelled arrays."""
