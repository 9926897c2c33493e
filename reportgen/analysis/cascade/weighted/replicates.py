"""The 99% bounds of an estimate from independent replicates, which are taken to be roughly normal."""

import numpy as np

from reportgen.analysis.arrays import Floats

REPLICATES = 16
_STUDENT = 2.947  # for 99% confidence, from that many


def margin(replicates: Floats) -> Floats:
    """Of the mean along the first axis."""
    return np.asarray(_STUDENT * replicates.std(axis=0, ddof=1) / REPLICATES**0.5)
