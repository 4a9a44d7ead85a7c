"""Captive cohorts: subjects of unknown age, caught and followed until death."""
