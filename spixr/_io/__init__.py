"""Layer 2: readers and writers."""
