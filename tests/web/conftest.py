import html
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

import simcouple
from simcouple.study.loading import load
from simcouple.web import page

PATIENCE_MS = 180_000
FLAGS = [
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
    "--disable-3d-apis",  # As on a phone or in a mail client without WebGL.
]
expect.set_options(timeout=PATIENCE_MS)


@pytest.fixture
def trade(lab):
    """The lab with two objectives: its front runs from (1, 2), the lightest, to (0, 0)."""
    lab.edit('"MASS" }', '"MASS" }\nread.stress = { after = "STRESS" }')
    lab.edit('"kg" }', '"kg" }\nreserve = { maximize = "8 - stress", unit = "MPa" }')
    lab.edit('plugin = "random"', 'plugin = "grid"\nlevels = 5')
    lab.edit("budget = 6\n", "")
    return lab


@pytest.fixture
def computed(tmp_path, write):
    """Fill a study's results from a function, with no process, and return the study's plan."""

    def computed(function, variables, minimize=(), constraints=(), budget=60, optimizer="sobol"):
        simcouple.optimize(
            function,
            variables=variables,
            minimize=list(minimize),
            constraints=list(constraints),
            optimizer=optimizer,
            budget=budget,
            seed=1,
            results=tmp_path / "study.results",
        )
        tables = {
            name: ", ".join(f"{key} = {value!r}" for key, value in variable.items())
            for name, variable in variables.items()
        }
        lines = [
            *("[variables]", *(f"{name} = {{ {table} }}" for name, table in tables.items())),
            *("[objectives]", *(f'{name} = {{ minimize = "{name}" }}' for name in minimize)),
            *("[constraints]", *(f'c{n} = "{text}"' for n, text in enumerate(constraints))),
            *("[launcher]", 'plugin = "python"', 'function = "model.py:simulate"'),
        ]
        write("model.py", "def simulate(values): ...")
        return load(write("study.toml", "\n".join(lines)), "read")

    return computed


@pytest.fixture
def serve(tmp_path):
    """Start the real command on the test's study, and return its process and its address."""
    servers = []

    def serve(*arguments):
        command = [sys.executable, "-m", "simcouple", "serve", "study.toml", *arguments]
        server = subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True)
        servers.append(server)
        return server, server.stdout.readline().strip()

    yield serve
    for server in servers:
        server.terminate()
        server.communicate()


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=FLAGS, timeout=PATIENCE_MS
        )
        yield browser
        browser.close()


@pytest.fixture
def visit(browser, tmp_path):
    """Open an address, or else the report of the test's study, and wait until it is drawn.

    The test fails on any console error, and on any request for something that lies elsewhere.
    """
    contexts, faults = [], []

    def visit(address=None, phone=False):
        if address is None:
            report = tmp_path / "report.html"
            report.write_bytes(page.report(load(Path(tmp_path, "study.toml"), "read")))
            address = report.as_uri()
        size = {"width": 390, "height": 844} if phone else {"width": 1280, "height": 800}
        contexts.append(browser.new_context(viewport=size, is_mobile=phone, has_touch=phone))
        tab, own = contexts[-1].new_page(), (address.partition("?")[0], "data:", "blob:")
        tab.set_default_timeout(PATIENCE_MS)
        tab.on("console", lambda line: line.type == "error" and faults.append(line.text))
        tab.on("pageerror", lambda error: faults.append(error.stack))
        tab.on("request", lambda request: request.url.startswith(own) or faults.append(request.url))
        tab.goto(address)
        while not faults and not tab.locator("body[data-drawn]").count():
            tab.wait_for_timeout(200)
        assert not faults
        if tab.locator("#front").is_visible():  # On a live page it comes late, and moves the rest.
            expect(tab.locator("#influence")).to_be_visible()
        return tab

    yield visit
    for context in contexts:
        context.close()
    assert not faults


@pytest.fixture
def point():
    """Return where on the screen a chart draws a run, having scrolled there."""

    def point(tab, chart, run):
        tab.locator(chart).scroll_into_view_if_needed()
        return tab.locator(chart).evaluate(
            """(chart, run) => {
                const traces = [...chart.querySelectorAll(".scatterlayer .trace")];
                const dots = traces.flatMap((trace) => {
                    const runs = trace.__data__[0].trace.meta?.runs ?? [];
                    return [...trace.querySelectorAll(".point")].filter((_, n) => runs[n] === run);
                });
                const box = dots[0].getBoundingClientRect();
                return [box.x + box.width / 2, box.y + box.height / 2];
            }""",
            run,
        )

    return point


WELLS = {
    "model.py": """
        def simulate(v):
            k, s = v["k"], v["s"]
            heads = {"t": [0, 4], "W1": [k, k + 4 * s], "W2": [2 * k, 2 * k]}
            return {"h": heads, "q": {"river": 10 * k, "drain": 5 * s}}
    """,
    "heads.csv": "well,day,head\nW1,3,5\nW1,1,2\nW1,2,3\nW2,1,2.5\nW2,2,\nW2,9,2\n",
    "study.toml": """
        variables.k = { min = 0.1, max = 10, log = true, unit = "m/d" }
        variables.s = { min = 0, max = 2 }
        launcher = { plugin = "python", function = "model.py:simulate" }
        optimizer = { plugin = "grid", levels = 5 }

        [observations]
        flows = { series = ["river", "drain"], measured = [11, 5], sigma = 1, simulated = "q" }
        later = { at = [3, 4], measured = [4, 7], simulated = "h.W1", simulated_at = "h.t" }

        [observations.heads]
        file = "heads.csv"
        series = "well"
        at = "day"
        measured = "head"
        sigma = 0.5
        simulated = "h"
        simulated_at = "h.t"

        [objectives]
        misfit = { minimize = "sum(heads.residuals**2) + sum(flows.residuals**2)" }
    """,
}


@pytest.fixture
def wells(lab, write):
    """A calibration whose best run has k = s = 1: W1 is 1 + t, W2 is 2, the flows 10 and 5."""
    for name, text in WELLS.items():
        write(name, text)
    return lab


@pytest.fixture
def heads_against_flows(wells):
    """The same with two objectives: the heads ask for k = 1, and the flows for k = 10."""
    wells.edit("[11, 5]", "[100, 5]")
    wells.edit("misfit = ", "of_heads = ")
    wells.edit(" + sum(flows", '" }\nof_flows = { minimize = "sum(flows')
    return wells


@pytest.fixture
def words():
    """Return what a reader sees of a study's report where no script runs."""

    def words(lab):
        document = page.report(load(lab.path, "read")).decode()
        body = document[document.index("<body>") : document.index('<script id="data"')]
        return " ".join(html.unescape(re.sub("<[^>]*>", " ", body)).split())

    return words


BEAM = {
    "model.py": """
        def simulate(v):
            width, load = v["width"], v["load"]
            if load > v["most"]:
                raise ValueError("It diverged.")
            return {"reserve": 10 * width - load, "cost": width + load / width}
    """,
    "study.toml": """
        variables.width = { min = 4, max = 8, scatter = { distribution = "normal", std = 0.4 } }
        uncertain.load = { distribution = "normal", mean = 50, std = 3, unit = "kN" }
        constants.most = 1000
        launcher = { plugin = "python", function = "model.py:simulate" }
        optimizer = { plugin = "grid", levels = 5 }
        objectives.mass = { minimize = "width", unit = "kg" }
        constraints.safe = "reserve >= 5"
    """,
}


@pytest.fixture
def beam(lab, write):
    """The best width is 6. Its reserve is normal, 10 ± 5, so 15.87% of the parts are not safe."""
    for name, text in BEAM.items():
        write(name, text)
    return lab


@pytest.fixture
def robust_beam(beam):
    """The same with a chance constraint, which asks for a width of 6.663."""
    beam.edit('"reserve >= 5"', '"probability(reserve < 5) <= 0.01"')
    beam.edit('optimizer = { plugin = "grid", levels = 5 }', "run = { budget = 16, seed = 1 }")
    return beam
