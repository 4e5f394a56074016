"""The worked example in CONTRIBUTING.md is a real test, with a real guarantee."""

import re
import runpy
from pathlib import Path

import numpy as np
import pytest
from support import assert_size, grunfeld_system, regressors

import finitesample as fs
from finitesample.inference.monte_carlo import MonteCarlo

PAGE = (Path(__file__).parents[1] / "CONTRIBUTING.md").read_text(encoding="utf-8")


@pytest.fixture
def example(tmp_path):
    (code,) = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)
    (tmp_path / "example.py").write_text(code, encoding="utf-8")
    return runpy.run_path(tmp_path / "example.py")


def test_it_gives_a_result_with_the_claim_that_the_data_allows(example):
    test, system = example["largest_correlation_test"], grunfeld_system()
    result = test(system, rng=0)
    r = system.fit("ols").resid.corr().to_numpy()
    assert result.statistic == pytest.approx(abs(r[np.triu_indices(5, 1)]).max())
    assert (result.guarantee, result.draws) == ("exact", 999)

    y = system.y.to_numpy()
    lagged = fs.System(y[1:], np.column_stack([np.ones(19), y[:-1, 0]]))
    assert test(lagged, rng=0).guarantee == "asymptotic"
    with pytest.raises(ValueError, match="no closed-form p-value"):
        test(system, draws=0)


def test_its_evidence_serves_a_study_and_has_its_level(example):
    rng = np.random.default_rng(0)
    y, x = rng.standard_normal((4000, 12, 4)) * [1, 5, 0.2, 9], regressors(rng, 12, 4)
    found = example["evidence"](
        MonteCarlo.on_samples(y, x, 19, "normal", rng)
    ).pvalues()
    assert_size((found["mc"] <= 0.05).mean(), 4000)
