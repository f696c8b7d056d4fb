"""The one namespace of variables, constants, derived values and outputs."""

import keyword
import unicodedata
from collections.abc import Iterable

from simcouple.errors import suggest
from simcouple.problem.compiler import BUILT_IN
from simcouple.problem.values import RESERVED
from simcouple.study.faults import Faults


class Names:
    """Notes where each name is declared, and checks those that are used."""

    def __init__(self, faults: Faults) -> None:
        self._faults = faults
        self.declared: dict[str, str] = {}
        self.open = False
        """Some code returns names that only its first result will show."""

    def declare(self, name: str, key: str, own: bool = False) -> None:
        """Claim a name for the entry at this key."""
        if name in RESERVED or (name in BUILT_IN and not own):
            self._faults.add(key, f'"{name}" is reserved. Choose another name')
        elif name in self.declared:
            self._faults.add(key, f'"{name}" is already declared, at {self.declared[name]}')
        self.declared.setdefault(name, key)

    def declare_own(self, name: str, key: str) -> None:
        """Claim a name that the user chose, which formulas must be able to spell."""
        if not (isinstance(name, str) and name.isidentifier()):
            self._faults.add(key, "a name has only letters, digits and _, and no digit first")
        elif keyword.iskeyword(name) or unicodedata.normalize("NFKC", name) != name:
            self._faults.add(key, f'formulas cannot use "{name}" as a name. Choose another')
        self.declare(name, key, own=True)

    def require(self, used: Iterable[str], key: str, also: Iterable[str] = ()) -> None:
        """Note a fault for each used name that is not declared, unless code may yet return it."""
        for name in sorted(set(used).difference(self.declared).difference(BUILT_IN, also)):
            if not self.open:
                self._faults.add(key, f'unknown name "{name}".{suggest(name, self.declared)}')
