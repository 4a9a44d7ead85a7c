"""Speed, memory and statistical accuracy. Run `python -m benchmarks`."""
