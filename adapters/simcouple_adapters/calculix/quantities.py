"""What CalculiX prints, by the words of its headings, and the names that outputs get."""

_MASS_TOTALS = (
    "total mass",
    "total mass moment of inertia",
    "center of gravity",
    "total mass moment of inertia about the center of gravity",
)
_HEADINGS = {
    "U": ("displacements",),
    "V": ("velocities",),
    "A": ("accelerations",),
    "RF": ("forces", "total force"),
    "NT": ("temperatures",),
    "RFL": ("heat generation", "total heat generation"),
    "PS": ("static pressures",),
    "PN": ("network pressures",),
    "MF": ("mass flows",),
    "S": ("stresses",),
    "E": ("strains",),
    "ME": ("mechanical strains",),
    "PEEQ": ("equivalent plastic strain",),
    "ENER": ("internal energy density",),
    "SDV": ("internal state variables",),
    "HFL": ("heat flux",),
    "COOR": ("global coordinates",),
    "ELSE": ("internal energy", "total internal energy"),
    "ELKE": ("kinetic energy", "total kinetic energy"),
    "EVOL": ("volume", "total volume"),
    "EMAS": ("mass", *_MASS_TOTALS),
    "EBHE": ("body heating", "total body heating"),
    "CENT": ("centrifugal force",),
    "CDIS": ("relative contact displacement",),
    "CSTR": ("contact stress",),
    "CELS": ("contact spring energy", "contact print energy", "total contact spring energy"),
    "CNUM": ("total number of contact elements",),
    "TSF": ("static temperatures",),
    "TTF": ("total temperatures",),
    "PTF": ("total pressures",),
    "CP": ("pressure coefficients",),
    "SVF": ("viscous stresses",),
}
"""The headings that each key of a print card may bring."""
_SYNONYMS = {"TS": "NT", "VF": "V", "PSF": "PS", "HFLF": "HFL"}
_SYNONYMS |= dict.fromkeys(("PE", "CE", "CEEQ"), "PEEQ")

PRINTED = frozenset(heading for headings in _HEADINGS.values() for heading in headings)
TOTALS = frozenset(h for _, *later in _HEADINGS.values() for h in later if h.startswith("total"))
TOTALS |= {*_MASS_TOTALS, *_HEADINGS["CNUM"], "TOTALEFFECTIVEMASS"}
"""Those that have one row, with no node or element."""

SPECTRA = {"EIGENVALUEOUTPUT": "frequencies", "BUCKLINGFACTOROUTPUT": "buckling"}
BY_MODE = SPECTRA | {
    "PARTICIPATIONFACTORS": "participation_factors",
    "EFFECTIVEMODALMASS": "effective_modal_mass",
    "TOTALEFFECTIVEMASS": "total_effective_mass",
}
"""The banners whose tables are read."""
UNASKED = {"EIGENMODETURNINGDIRECTION", "PARTICIPATIONFACTORSFORMODE", "FRACTIONOFTOTALS"}
"""Banners that no card asks for, and that are not read."""

MAIN = frozenset(
    {*SPECTRA, "displacements", "forces", "temperatures", "stresses", "strains"}
    | {"equivalent plastic strain", "volume", "mass", "internal energy", "center of gravity"}
    | {"total volume", "total mass", "total internal energy", "total force"}
)
"""These are outputs by themselves. The rest share one name, so that theirs stay free."""
_PLURALS = {"volume": "volumes", "mass": "masses", "internal energy": "energies"}
"""So `mass` and `volume` stay free for a study's own values."""


def headings(key: str, totals: str) -> list[str]:
    """Return what a key of a print card may bring, given the card's `TOTALS`."""
    key = key[:4]  # CalculiX reads no more of it.
    own = _HEADINGS.get(_SYNONYMS.get(key, key), ())
    sums = [heading for heading in own if heading in TOTALS]
    rows = [heading for heading in own if heading not in TOTALS]
    if not (sums and rows):
        return sums or rows
    return {"YES": rows + sums, "ONLY": sums}.get(totals, rows)


def name(quantity: str) -> str:
    """Return the name of a quantity's output."""
    return (BY_MODE | _PLURALS).get(quantity, quantity.replace(" ", "_"))
