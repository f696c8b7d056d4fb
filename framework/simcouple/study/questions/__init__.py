"""The questions `predict`, `sensitivity` and `uncertainty`, as a study answers them."""
