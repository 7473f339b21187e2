"""Means and percentiles that pass over missing values, and are much quicker than numpy's own that do."""

import numpy as np


def mean_of_present(values: np.ndarray) -> np.ndarray:
    """The mean over the first axis, of the values that are not NaN."""
    present = ~np.isnan(values)
    with np.errstate(invalid="ignore"):
        return np.where(present, values, 0).sum(axis=0) / present.sum(axis=0, dtype=np.float32)


def percentile_of_positive(values: np.ndarray, percent: int) -> np.ndarray:
    """A percentile of each row's positive values, or NaN if it has none. Zero is left out: it is a flat channel."""
    values = np.where(values > 0, values, np.nan)
    ranks = np.isfinite(values).sum(axis=1) * percent // 100
    return np.sort(values)[np.arange(len(values)), ranks]


def median_of_positive(values: np.ndarray) -> float:
    """The median of all the positive values, or NaN if there are none."""
    return float(percentile_of_positive(values.reshape(1, -1), 50)[0])
