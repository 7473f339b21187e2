"""How the one memory setting is shared among the caches."""

from typing import NamedTuple


class Budget(NamedTuple):
    """Bytes for each. An eighth of the whole is left for block tables and spare images."""

    survey: int
    renderer: int
    pages: int

    @staticmethod
    def of(total: int) -> "Budget":
        eighth = total // 8
        return Budget(survey=2 * eighth, renderer=3 * eighth, pages=2 * eighth)


OUTPUT_BYTES = 64 << 20  # For a renderer that makes a few pages and is then dropped.
