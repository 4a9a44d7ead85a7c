"""Layer 4: ages, time, sex, alignment, metadata, and the helper that applies a kernel."""
