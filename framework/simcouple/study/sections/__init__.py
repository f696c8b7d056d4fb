"""Reads and checks the sections of a study. `problem.py` and `stages.py` call the rest."""
