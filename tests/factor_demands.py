"""The generalized Leontief system of Dufour and Khalaf (1998, section 7)."""

import numpy as np
import pandas as pd

import finitesample as fs

PANELS = {
    "A": "K.L = L.K, K.E = E.K, K.M = M.K, L.E = E.L, L.M = M.L, E.M = M.E",
    "B": "E.M = M.E, K.M = M.K",
}
# The hypothesis of tests/reference/restrictions.R.
IN_R = PANELS["B"] + ", L.K + 2*L.E = 0.4"


def leontief_system():
    data = fs.datasets.klem()
    y = pd.DataFrame({i: data[f"Q{i}"] / data["QY"] for i in "KLEM"})
    x = {
        i: pd.DataFrame({j: np.sqrt(data[f"P{j}"] / data[f"P{i}"]) for j in "KLEM"})
        for i in "KLEM"
    }
    return fs.System(y, x)
