"""What the parsers' `locate` methods share. Each goes from a number to rules that read it.

`target.py` matches the number as the user typed it, and `keys.py` tells a row's name from a step of
a history. The parsers of structured files rank and check their rules with `candidates.py`.

Text and CSV files name their values less clearly. There `search.py` finds the lines, `excerpts.py`
cuts out their surroundings, `alterations.py` changes those as another run might, and `trial.py`
keeps the first rule that still reads the right value.
"""
