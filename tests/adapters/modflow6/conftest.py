"""A strip of five cells, 100 m square, with a constant head of 10 m in the first."""

import pytest

from simcouple import Study

PACKAGES = ["IC", "NPF", "CHD", "WEL", "OBS", "OC"]
CONNECTIONS = [[2], [1, 3], [2, 4], [3, 5], [4]]


def block(name, *lines):
    return "\n".join([f"BEGIN {name}", *lines, f"END {name.split()[0]}", ""])


def rows(entry):
    """Return a DISU array: for each node, its own entry and one for each neighbour."""
    return "INTERNAL\n" + "\n".join(
        " ".join(str(entry or n) for n in [node, *others])
        for node, others in enumerate(CONNECTIONS, 1)
    )


LEVELS = "top\nCONSTANT 10", "botm\nCONSTANT 0"
GRIDS = {
    "DIS6": block("dimensions", "NLAY 1", "NROW 1", "NCOL 5")
    + block("griddata", "delr\nCONSTANT 100", "delc\nCONSTANT 100", *LEVELS),
    "DISV6": block("dimensions", "NLAY 1", "NCPL 5", "NVERT 12")
    + block("griddata", *LEVELS)
    + block("vertices", *(f"{n + 1} {n // 2 * 100} {n % 2 * 100}" for n in range(12)))
    + block(
        "cell2d",
        *(
            f"{n} {100 * n - 50} 50 4 {2 * n - 1} {2 * n} {2 * n + 2} {2 * n + 1}"
            for n in range(1, 6)
        ),
    ),
    "DISU6": block("dimensions", "NODES 5", "NJA 13")
    + block("griddata", "top\nCONSTANT 10", "bot\nCONSTANT 0", "area\nCONSTANT 1e4")
    + block(
        "connectiondata",
        "iac\nINTERNAL\n2 3 3 3 2",
        *(f"{name}\n{rows(x)}" for name, x in [("ja", 0), ("ihc", 1), ("cl12", 50), ("hwva", 100)]),
    ),
}


class Strip:
    """Its transmissivity is 100 m2/d, so a well in the last cell loses `rate` / 100 m a cell."""

    def __init__(self, folder, write):
        self.folder, self._write, self._runs = folder / "model", write, 0

    def build(self, grid="DIS6", rate=100, unconfined=False, newton=False, name="m"):
        cell = {"DIS6": "1 1 ", "DISV6": "1 ", "DISU6": ""}[grid]
        packages = [f"{kind}6 {name}.{kind.lower()}" for kind in PACKAGES]
        files = {
            "mfsim.nam": block("options")
            + block("timing", "TDIS6 m.tdis")
            + block("models", f"GWF6 {name}.nam {name}")
            + block("exchanges")
            + block("solutiongroup 1", f"IMS6 m.ims {name}"),
            "m.tdis": block("dimensions", "NPER 2") + block("perioddata", "1 1 1", "2 1 1"),
            "m.ims": block("nonlinear", "OUTER_DVCLOSE 1e-8", "OUTER_MAXIMUM 200")
            + block(
                "linear", "INNER_DVCLOSE 1e-9", "INNER_RCLOSE 1e-7", "LINEAR_ACCELERATION bicgstab"
            ),
            f"{name}.nam": block("options", "NEWTON" * newton)
            + block("packages", f"{grid} {name}.dis", *packages),
            f"{name}.dis": block("options", "NOGRB") + GRIDS[grid],
            f"{name}.ic": block("griddata", "strt\nCONSTANT 10"),
            f"{name}.npf": block(
                "griddata", f"icelltype\nCONSTANT {unconfined:d}", "k\nCONSTANT 10"
            ),
            f"{name}.chd": block("options")
            + block("dimensions", "MAXBOUND 1")
            + block("period 1", f"{cell}1 10"),
            f"{name}.wel": block("options")
            + block("dimensions", "MAXBOUND 1")
            + block("period 1", f"{cell}5 {-rate / 2}")
            + block("period 2", f"{cell}5 {-rate}"),
            f"{name}.obs": block(
                f"continuous FILEOUT {name}.head.csv", f"near HEAD {cell}2", f"far HEAD {cell}5"
            ),
            f"{name}.oc": block("options", f"HEAD FILEOUT {name}.hds")
            + block("period 1", "SAVE HEAD ALL"),
        }
        for file, text in files.items():
            self._write(f"model/{file}", text)
        return self

    def edit(self, file, old, new):
        text = (self.folder / file).read_text()
        assert old in text
        (self.folder / file).write_text(text.replace(old, new, 1))
        return self

    def option(self, file, line):
        return self.edit(file, "BEGIN options", f"BEGIN options\n{line}")

    def add(self, file, name, *lines):
        with (self.folder / file).open("a") as opened:
            opened.write(block(name, *lines))
        return self

    def run(self, *more):
        """Simulate it with these further lines of the study, which ends within [adapter]."""
        lines = [
            "variables.x = { min = 0, max = 400, start = 200 }",
            'objectives.off = { minimize = "discrepancy" }',
            '[adapter]\nplugin = "modflow6"\nfolder = "model"',
            *more,
        ]
        self._runs += 1
        study = self._write(f"study{self._runs}.toml", "\n".join(lines))
        return Study.load(study).run(budget=1, optimizer="random").evaluations[0]

    def outputs(self, *more):
        evaluation = self.run(*more)
        assert evaluation.failure is None
        return evaluation.outputs

    def fault(self, *more):
        evaluation = self.run(*more)
        assert evaluation.failure and not evaluation.objectives
        return evaluation.failure.message


@pytest.fixture
def strip(tmp_path, write):
    return Strip(tmp_path, write)
