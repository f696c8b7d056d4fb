"""Judges a run beside the others, where its own outputs do not tell enough."""
