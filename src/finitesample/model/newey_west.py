"""The covariance of Newey and West (1987), over a batch of samples."""

import numpy as np

from finitesample._types import Array


def bartlett_sum(scores: Array, lags: int) -> Array:
    """The sum over t and s of max(1 - |t - s| / (lags + 1), 0) g_t g_s'.

    Rows t and s lie together in lags + 1 - |t - s| windows of lags + 1 rows, so this
    is a cross product of moving sums, and its cost hardly grows with ``lags``.
    """
    if lags == 0:
        return scores.mT @ scores
    size, n, p = scores.shape
    running = np.zeros((size, n + 2 * lags + 1, p))
    running[:, lags + 1 : n + lags + 1] = scores
    np.cumsum(running, axis=1, out=running)
    windows = running[:, lags + 1 :] - running[:, : n + lags]
    return windows.mT @ windows / (lags + 1)


def default_lags(n: int) -> int:
    """floor(4 (n/100)^(2/9)), allowing for rounding error where that is whole."""
    return int(4 * (n / 100) ** (2 / 9) + 1e-9)
