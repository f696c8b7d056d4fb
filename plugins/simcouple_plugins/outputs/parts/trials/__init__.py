"""Trying a located rule on altered copies of its file, as the next run might write it."""
