"""Units of voltage, which recordings state as free text."""

import re

_PREFIXES = {"n": 1e-3, "nano": 1e-3, "u": 1.0, "µ": 1.0, "μ": 1.0, "micro": 1.0, "m": 1e3, "milli": 1e3, "": 1e6}


def microvolts_in(units: str) -> float | None:
    """How many µV one of these units is. None if it is no voltage."""
    match = re.fullmatch(r"(.*?)[ -]?v(?:olts?)?", units.strip().lower())
    return _PREFIXES.get(match[1]) if match else None
