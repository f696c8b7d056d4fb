"""The templates, and the functions that they may call."""

from collections.abc import Mapping
from typing import Any

import jinja2

from simcouple.decision.solution import key_of
from simcouple.decision.wording import remarks_on, title_of
from simcouple.formats import counted, duration, estimated, listed, number, percent, probable, shown
from simcouple.problem.problem import fitted_sets, statistics_of
from simcouple.running.result import notes_on_unused
from simcouple.uq.rewriting import allowed_risk, risk
from simcouple.uq.trust import ROUGH
from simcouple.web.answer import breaking, settings, standings, start_of
from simcouple.web.scatter.histograms import steady_results
from simcouple.web.scatter.inputs import correlated_pairs, input_shapes
from simcouple.web.scatter.risks import decades_for, log_place

_templates = jinja2.Environment(
    loader=jinja2.PackageLoader("simcouple.web"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_templates.filters.update(
    counted=counted,
    duration=duration,
    estimated=estimated,
    in_percent=percent,
    key_of=key_of,
    listed=listed,
    number=number,
    probable=probable,
    remarks_on=remarks_on,
    shown=shown,
    title_of=title_of,
)
_templates.globals.update(
    fitted_sets=fitted_sets,
    statistics_of=statistics_of,
    ROUGH=ROUGH,
    allowed_risk=allowed_risk,
    breaking=breaking,
    correlated_pairs=correlated_pairs,
    decades_for=decades_for,
    input_shapes=input_shapes,
    log_place=log_place,
    notes_on_unused=notes_on_unused,
    risk_of=risk,
    settings=settings,
    standings=standings,
    start_of=start_of,
    steady_results=steady_results,
)
_templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}


def render(template: str, facts: Mapping[str, Any]) -> str:
    """Return a template as HTML, in which users' text is escaped."""
    return _templates.get_template(f"{template}.html").render(facts).strip()
