"""`table` rules: rows and columns in a report.

`scan.py` holds the loop. `top.py` finds the first row, and `lines.py` tells the later rows from the
lines between them. `grid.py` cuts a row into cells, with the names from `header.py` and the
positions from `alignment.py`. `checks.py` and `continuation.py` guard against a lost or a false
row, by comparing each line with the `SeenRows`.
"""
