"""Designs that are tried elsewhere: what `ask` gives out, and `tell` and `import` take in."""
