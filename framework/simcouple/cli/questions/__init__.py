"""`predict`, `sensitivity` and `uncertainty`, and their answers in words."""
