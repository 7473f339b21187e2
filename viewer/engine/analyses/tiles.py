"""How the background pass divides time: into tiles, which count from the first sample, and those into epochs."""

from medio.clock import SECOND
from viewer.engine.times import Elapsed

TILE_SECONDS = 256  # What is read, analysed and cached in one piece.
EPOCH_SECONDS = 2  # What one value of an analysis stands for.
TILE = TILE_SECONDS * SECOND
EPOCH = EPOCH_SECONDS * SECOND
EPOCHS = TILE_SECONDS // EPOCH_SECONDS  # in a tile


def span_of(tile: int) -> tuple[Elapsed, Elapsed]:
    return Elapsed(tile * TILE), Elapsed((tile + 1) * TILE)


def tiles_between(start: Elapsed, end: Elapsed) -> range:
    """The tiles that a half-open stretch touches."""
    return range(start // TILE, (end - 1) // TILE + 1)
