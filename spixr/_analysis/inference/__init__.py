"""Sampling error: tests and intervals."""
