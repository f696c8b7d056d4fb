"""What a study cannot take over from a control file. What would change phi is refused."""

from collections.abc import Iterator, Sequence

from simcouple import StudyError
from simcouple_adapters.pest.control import ControlFile
from simcouple_adapters.pest.sections import Row

# The beginnings of the names of groups that PEST++ takes for inequalities.
LESS_THAN = ("l_", "less")
GREATER_THAN = ("g_", "greater")

_MANY_PARAMETERS = 200
_MOST_NAMED = 6
_NONE = ("", "nan")
_READ = (
    "control data",
    "control data keyword",
    "parameter groups",
    "parameter data",
    "observation groups",
    "observation data",
    "prior information",
    "model command line",
    "model input",
    "model output",
    "model input/output",
    "regularisation",
)
_TAKEN = ("pestmode", "precis", "dpoint", "additional_ins_delimiters")
_MODES = {
    "regularisation": "Regularisation mode is not supported. Its groups count in phi with their "
    "weights as written, which PEST would adjust to reach PHIMLIM. To regularise more or less, "
    "multiply their terms in phi.",
    "prediction": 'Prediction mode is not supported. The group "predict" is left out of phi. For '
    "its interval, use: simcouple uncertainty --of simulated.NAME",
    "pareto": "Pareto mode is not supported. Every weight stays as written. For a front, make "
    "the groups separate objectives.",
}
_OPTIONS = {
    "tie_by_group": "every adjustable parameter varies by itself",
    "enforce_tied_bounds": "a tied parameter may pass its bounds",
    "parcov": "only bounds and prior information restrain the parameters",
    "obscov": "the errors of observations are independent, and 1 over their weights",
    "ies_phi_factor_file": "every weight stays as written",
    "opt_objective_function": "the objective is phi",
    "opt_dec_var_groups": "every adjustable parameter is a variable",
    "mou_objectives": "the objective is phi",
}


def refuse_unsupported(control: ControlFile) -> None:
    """Raise `StudyError` for what would give another phi than PEST's."""
    if faults := list(_refusals(control)):
        raise StudyError(*faults)


def differences(control: ControlFile) -> Iterator[str]:
    """Yield a note on each thing that the study does otherwise than PEST, or not at all."""
    yield from filter(None, [_MODES.get(control.mode)])
    groups = dict.fromkeys(observation.group for observation in control.weighted)
    if inequalities := [name for name in groups if name.startswith(LESS_THAN + GREATER_THAN)]:
        yield (
            f"These groups are inequalities by their names: {listed(inequalities)}. As in "
            "PESTPP-IES, only a residual on the wrong side counts in phi. Classic PEST and "
            "`simcouple uncertainty` count both sides."
        )
    yield from _miscounts(control)
    if any(x.row.fields.get("standard_deviation") for x in control.weighted):
        yield "The observations' standard_deviation is not used. Their errors are 1 over weight."
    if control.settings.get("jacfile") in ("-1", "1", "2"):
        yield "The derivatives that the model computes (JACFILE) are not used."
    yield from _unused(control)
    if (count := sum(x.adjustable for x in control.parameters.values())) > _MANY_PARAMETERS:
        yield (
            f"There are {count:,} adjustable parameters. simcouple is meant for a hundred and is "
            f"slow beyond {_MANY_PARAMETERS}, so fix or tie most of them, or stay with PEST++."
        )


def listed(names: Sequence[str]) -> str:
    """Name the first few."""
    more = f" and {len(names) - _MOST_NAMED:,} more" if names[_MOST_NAMED:] else ""
    return ", ".join(f"{name:.60}" for name in names[:_MOST_NAMED]) + more


def _refusals(control: ControlFile) -> Iterator[str]:
    sections, weighted = control.sections, control.weighted
    if lines := sections["svd assist"]:
        yield (
            f"{lines[0].place}: SVD-assist is not supported. Its parameters are combinations of "
            f'those in "{lines[0].words[0]:.200}", so start from that control file.'
        )
    for heading in "file parameters", "file parameter data":
        if lines := sections[heading]:
            yield f"{lines[0].place}: file parameters are not supported."
    groups = {observation.group for observation in weighted}
    for row in sections.rows("observation groups", "obgnme gtarg covfle"):
        if row.fields.get("obgnme", "").lower() in groups and (file := _covariance_file(row)):
            yield (
                f"{row.place}: observation covariance files are not supported. To use the "
                f'group\'s weights instead, as PEST++ does, take out "{file:.200}".'
            )
    advice = 'Put the limit in OBSVAL, in a group whose name starts with "less" or "greater".'
    for key in "less_than", "greater_than":
        if x := next((x for x in weighted if x.row.fields.get(key, "").lower() not in _NONE), None):
            yield f'{x.row.place}: the column "{key}" is not supported. {advice}'
    if x := next((x for x in weighted if x.group.startswith(("<@", ">@"))), None):
        yield f'{x.row.place}: inequalities marked "{x.group[:2]}" are not supported. {advice}'
    if not any(parameter.adjustable for parameter in control.parameters.values()):
        yield f"{control.path.name}: no parameter is adjustable, so there is nothing to calibrate."
    if not weighted:
        yield f"{control.path.name}: no observation has a weight, so there is nothing to fit."


def _covariance_file(row: Row) -> str | None:
    """Return COVFLE, before which the number GTARG may stand."""
    if "covfle" in row.fields or "gtarg" not in row.fields:
        return row.fields.get("covfle")
    try:
        row.number("gtarg")
    except StudyError:
        return row.fields["gtarg"]
    return None


def _miscounts(control: ControlFile) -> Iterator[str]:
    found = {"npar": control.parameters, "nobs": control.observations, "nprior": control.prior}
    for key, entries in found.items():
        if (stated := control.settings.get(key, "")).isdecimal() and float(stated) != len(entries):
            yield f"{key.upper()} is {stated:.60}, but {len(entries):,} are listed. All are used."


def _unused(control: ControlFile) -> Iterator[str]:
    options = control.sections.options
    for option, instead in _OPTIONS.items():
        if options.get(option, "").lower() not in ("", "false", "0"):
            yield f"The option {option} is not supported: {instead}."
    headings = [x for x in control.sections.lines if x.removesuffix(" external") not in _READ]
    unused = [f'"* {heading:.60}"' for heading in headings]
    unused += [f"{name:.60}" for name in options if name not in (*_TAKEN, *_OPTIONS)]
    control_data = (line.text.lower() for line in control.sections["control data"])
    if any("obsreref" in text.replace("noobsreref", "") for text in control_data):
        unused.append("OBSREREF")
    others = f", nor these: {', '.join(unused)}" if unused else ""
    yield (
        "simcouple searches by its own method, so it uses none of PEST's settings for iterations, "
        f"derivatives and change limits{others}."
    )
