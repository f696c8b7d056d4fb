"""A plate with noise, which fails in three ways."""

import sys
from pathlib import Path

area, ribs, steel, load, seed = Path("deck.txt").read_text().split()
area, ribs, noise = float(area), int(ribs), int(seed) % 2 / 100
if ribs == 5:
    print("*ERROR: the ribs overlap") if steel == "S235" else sys.exit("no room for the ribs")
mass = "*******" if area > 6.5 else area + ribs / 4
stress = float(load) / area
Path("report.txt").write_text(
    f"MASS = {mass}\nSTIFFNESS = {area * ribs + noise}\nSTRESS = {stress} {stress / 2}\n"
)
