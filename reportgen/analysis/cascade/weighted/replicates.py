"""The 99% bounds of an estimate from independent replicates, which are taken to be roughly normal."""

import numpy as np

from reportgen.analysis.arrays import Floats

REPLICATES = 16
_STUDENT = 2.947  # for 99% confidence, from that many


def by_replicate(rows: Floats) -> Floats:
    """(replicates, rows, samples of one) from (rows, samples)."""
    return rows.reshape(len(rows), REPLICATES, -1).swapaxes(0, 1)


def margin(replicates: Floats) -> Floats:
    """Of the mean along the first axis."""
    return np.asarray(_STUDENT * replicates.std(axis=0, ddof=1) / REPLICATES**0.5)
