"""What the tests of the engine share."""

import numpy as np

from viewer.engine.montage.montages import Source, Trace
from viewer.engine.signal.feeds import Feed, PageRequest, Row
from viewer.engine.signal.filters import Filter

FIRST_CHANNEL = (Feed(Source(0), Filter()),)


def trend_columns(survey, left, step, count):
    """The rows of all trends, one below the other."""
    return np.vstack([survey.columns(trend, left, step, count) for trend in survey.analyses.trends])


def page_of(start, duration, feeds=FIRST_CHANNEL):
    rows = tuple(Row(Trace("", feed.source), feed, 50, 0.1, 0xFF000000) for feed in feeds)
    return PageRequest(start, duration, 100, 100, 1.0, rows, feeds)
