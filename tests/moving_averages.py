"""Data for the tests of regressions with moving-average errors."""

import numpy as np
import pandas as pd

import finitesample as fs


def canada():
    """The yearly change in output per head, in hundreds; a constant and a trend."""
    gdp = fs.datasets.canada_gdp().set_index("year").gdp_per_capita
    y = gdp.diff().loc[1901:1987] / 100
    return y, pd.DataFrame({"constant": 1.0, "trend": range(1, 88)}, index=y.index)


def moving_average(rng, size, n, psi):
    shocks = rng.standard_normal((size, n + len(psi)))
    windows = np.lib.stride_tricks.sliding_window_view(shocks, len(psi) + 1, axis=1)
    return windows @ np.array([1, *psi])[::-1]
