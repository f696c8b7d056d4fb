"""The figures that plugins draw of one design."""

import json
from collections.abc import Iterator
from typing import Any

from plotly.io.json import to_json_plotly

from simcouple.errors import describe
from simcouple.problem.evaluation import Evaluation
from simcouple.study.plan import Plan
from simcouple.web.files import run_folder

Figure = dict[str, Any]


def plugin_figures(plan: Plan, evaluation: Evaluation) -> Iterator[Figure]:
    """Yield the plugins' figures. One that crashes gives `{"error": ...}`, and spoils no other."""
    folder = run_folder(plan.results_folder, evaluation)
    for alone in plan.registry.apart("simcouple_figures"):
        try:
            for figures in alone(problem=plan.problem, evaluation=evaluation, folder=folder):
                yield from map(_plain, figures)
        except Exception as error:
            yield {"error": f"A plugin could not draw its figure: {describe(error)}"}


def _plain(figure: Any) -> Figure:
    """Return a figure as JSON data, even if it holds arrays or NaN."""
    plain = json.loads(to_json_plotly(figure))
    if not isinstance(plain, dict) or not isinstance(plain.get("data"), list):
        raise TypeError('a figure is like {"data": [...], "layout": {...}}')
    return {"data": plain["data"], "layout": plain.get("layout") or {}}
