"""What the papers report for their single-objective methods."""

from dataclasses import dataclass

from single_problems import CLASSICS


@dataclass(frozen=True)
class Row:
    """A method on a problem. The published figure is a mean, with its standard error if given."""

    optimizer: str
    problem: str
    budget: int
    published: str = ""
    relative: bool = False
    """Whether results are shown as errors relative to the optimum, as they were published."""
    started: bool = False
    """Whether every optimizer is given one feasible design to start from."""


MUELLER = [
    Row("so-mi", "C.8", 300, "761.4 (8.6)", started=True),
    Row("so-mi", "C.10", 300, "-432.58 (15.17)", started=True),
    Row("so-mi", "C.11", 100, "-42.92 (0.19)", started=True),
    Row("so-mi", "C.12", 100, "-9581.32 (5.26)", started=True),
    Row("so-mi", "C.15", 300, "-11.80 (0.47)", started=True),
    Row("so-mi", "C.17 truss", 300, "95,903 (614)", started=True),
    Row("so-mi", "C.19.1 bridge", 300, "0.9982", started=True),
    Row("so-mi", "C.19.2 overspeed", 300, "0.9991", started=True),
    Row("so-mi", "C.19.3 series-parallel", 300, "0.9977", started=True),
    Row("so-i", "D.5", 400, "771.40 (14.97)"),
    Row("so-i", "D.7", 100, "-43.13 (0)"),
    Row("so-i", "D.9", 400, "-12.00 (0)"),
    Row("so-i", "D.10", 400, "-27.23"),
    Row("so-i", "flow line, 3 stations", 400, "9.18 (0.11)"),
    Row("so-i", "flow line, 12 stations", 400, "3.15 (0.20)"),
    Row("so-ic", "D.5", 400),
    Row("so-ic", "flow line, 3 stations", 400),
    Row("dds", "C.17 truss", 300, started=True),
    Row("dds", "Ackley-15", 400, relative=True),
    Row("so-m", "Branin", 150, "0.004 to 0.03", relative=True),
    Row("so-m-c", "Ackley-15", 400, "0.0996", relative=True),
    Row("so-m-c", "Sphere-27", 400, "1.32 (0.87)"),
    Row("so-m-s", "Ackley-15", 400, "0.0074", relative=True),
    Row("so-m-s", "Ackley-15 on integers", 400, relative=True),
    Row("so-m-s", "Rastrigin-30", 400, "0.0333", relative=True),
    Row("so-m-s", "D.10", 400, relative=True),
    Row("gutmann", "Ackley-15", 400, "0.5917", relative=True),
]
EGO = [
    Row("ego", "Ackley-15", 400, "0.1072", relative=True),
    Row("ego", "Levy-20", 400, "31.70 (1.35)"),
    Row("ego", "Levy-20 unstretched", 400),
    Row("ego", "Powell-24", 400, "363 (28)"),
]

_BUDGETS = {2: 500, 5: 1000, 10: 2000}
AITTOKOSKI = [Row("fde", name, _BUDGETS[len(case.at)]) for name, case in CLASSICS.items()]
"""The published result is that `fde` is ahead of `de`."""
