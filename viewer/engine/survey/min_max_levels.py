"""The min/max levels of a montage with its filters, from which pages of a second or more to a pixel are drawn."""

from collections.abc import Sequence

import numpy as np

from medio.clock import SECOND
from viewer.engine.analyses.tiles import TILE_SECONDS
from viewer.engine.pages.raster import COLUMNS_PER_PIXEL
from viewer.engine.signal.page_request import FilteredSource
from viewer.engine.survey.pyramid import Layout, Pyramid, merge_extremes

VERSION = 1  # Raise it when deriving, filtering or taking extremes would give other values.


def cache_key(montage: Sequence[FilteredSource]) -> tuple[object, ...]:
    # As floats, so that a filter of 1 Hz and one of 1.0 Hz are the same.
    return VERSION, [(*filtered_source.source, *map(float, filtered_source.filter)) for filtered_source in montage]


def layout(montage: Sequence[FilteredSource]) -> Layout:
    """The lows of all sources and then their highs, with a bucket for each second."""
    return Layout(2 * len(montage), TILE_SECONDS, merge_extremes)


def as_rows(extremes: np.ndarray) -> np.ndarray:
    """A tile's [low or high, source, second] as it is stored."""
    return np.where(np.isfinite(extremes), extremes, np.nan).reshape(-1, TILE_SECONDS)


def read_columns(
    pyramid: Pyramid,
    montage: Sequence[FilteredSource],
    filtered_sources: Sequence[FilteredSource],
    left: float,
    step: float,
    count: int,
) -> np.ndarray:
    """[low or high, source, column] for some sources of the montage, as the renderer has them."""
    # A pixel's three columns all get its extremes, so that a peak is as dark as any line.
    has_whole_pixels = step * COLUMNS_PER_PIXEL >= SECOND and count % COLUMNS_PER_PIXEL == 0
    alike = COLUMNS_PER_PIXEL if has_whole_pixels else 1
    places = {filtered_source: place for place, filtered_source in enumerate(montage)}
    low_rows = np.array([places[filtered_source] for filtered_source in filtered_sources], np.int64)
    rows = np.concatenate([low_rows, low_rows + len(montage)])
    lows, highs = pyramid.read(left, step * alike, count // alike, rows).reshape(2, len(filtered_sources), -1)
    unreached_as_infinite = np.stack([np.fmin(lows, np.inf), np.fmax(highs, -np.inf)])
    return np.repeat(unreached_as_infinite, alike, axis=2)
