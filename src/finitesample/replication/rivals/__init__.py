"""The methods that chapter 4 sets against the sample split.

All are for one regression with moving-average errors, as in Dufour and Torrès (1998,
section 5.2.2). They are here to be studied: most have no finite-sample guarantee.
``fits`` has the estimators, and ``critical_values`` the bounds and the size correction.
"""

from finitesample.replication.rivals.critical_values import (
    corrected_critical_value,
    kiviet_bound,
    zinde_walsh_ullah_bound,
)
from finitesample.replication.rivals.fits import SeriesFit, gls, newey_west, ols

__all__ = [
    "SeriesFit",
    "corrected_critical_value",
    "gls",
    "kiviet_bound",
    "newey_west",
    "ols",
    "zinde_walsh_ullah_bound",
]
