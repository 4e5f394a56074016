"""The wild bootstrap of wildboottest, which must be installed. Run from the project root."""

import json
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd
from wildboottest.wildboottest import WildboottestHC

macro = pd.read_csv("src/finitesample/datasets/data/us_macro.csv").iloc[-60:]
x = macro.assign(one=1.0)[["one", "unemp", "tbilrate"]].to_numpy()


class OurSigns:
    """In place of its generator, so that both programs use the same signs."""

    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)

    def choice(self, _values, size, replace):
        return np.where(self.rng.random(size) < 0.5, -1, 1)


def pvalues(draws, signs=None):
    # It does not take a value other than zero out of its draws, so y has it taken out.
    y = macro.infl.to_numpy() + 0.2 * x[:, 2]
    test = WildboottestHC(x, y, R=np.array([0, 0, 1]), r=0, B=draws, seed=1)
    test.rng = signs or test.rng
    test.get_adjustments("11")
    test.get_uhat(impose_null=True)
    test.get_tboot("rademacher")
    test.get_tstat()
    found = {}
    for tails in ("two-tailed", ">"):
        test.get_pvalue(tails)
        found[tails] = float(test.pvalue)
    return found


output = {
    "wildboottest": version("wildboottest"),
    "its own 99,999 signs": pvalues(99_999),
    "our 999 signs, seed 0": pvalues(999, OurSigns(0)),
}
Path(__file__).with_suffix(".json").write_text(json.dumps(output, indent=2) + "\n")
