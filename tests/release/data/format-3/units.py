"""A program that changes its unit with the size of the value."""

import sys

mass = float(sys.argv[1])
print(f"MASS = {mass} kg" if mass < 1000 else f"MASS = {mass / 1000} t")
