"""What the tests of the engine share."""

import numpy as np

from viewer.engine.montage.montages import Source, Trace
from viewer.engine.signal.filters import Filter
from viewer.engine.signal.page_request import FilteredSource, PageRequest, Row

FIRST_CHANNEL = (FilteredSource(Source(0), Filter()),)


def trend_columns(survey, left, step, count):
    """The rows of all trends, one below the other."""
    return np.vstack([survey.columns(trend, left, step, count) for trend in survey.analyses.trends])


def page_of(start, duration, filtered_sources=FIRST_CHANNEL):
    rows = tuple(
        Row(Trace("", filtered_source.source), filtered_source, 50, 0.1, 0xFF000000)
        for filtered_source in filtered_sources
    )
    return PageRequest(start, duration, 100, 100, 1.0, rows, filtered_sources)
