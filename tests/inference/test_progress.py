"""No long phase runs without a bar. A pretend clock moves when work is done."""

import io
import itertools
import sys

import numpy as np
import pytest
import tqdm.std
from scipy import stats

import finitesample as fs
from finitesample.inference import monte_carlo
from finitesample.inference.restrictions.search import RestrictionHill
from finitesample.inference.serial.recursion import Recursion
from finitesample.simulation.draws import PROGRESS_DELAY

RNG = np.random.default_rng(0)
Y, X = RNG.standard_normal((12, 2)), RNG.standard_normal((2, 12, 2))
SUR, ONE = fs.System(Y, list(X)), fs.System(Y[:, 0], X[0])
MANY, HEAVY = 49_999, stats.t(5)

CALLS = {
    "lag's set": lambda **how: fs.lag_coefficient_set(
        Y[:, 0], X[0], draws=9_999, **how
    ),
    "conditional": lambda **how: fs.godfrey_test(
        Y[:, 0],
        X[0],
        order=1,
        y_lags=1,
        method="conditional",
        alpha=0.01,
        draws=MANY,
        **how,
    ),
    "delta": lambda **how: fs.restriction_test(
        SUR, "y0.x0 = y1.x0", "wald_gls", method="mmc", delta=1e-4, draws=19, **how
    ),
    "inverted": lambda **how: fs.confidence_set(
        ONE, "x0", method="bmc", draws=9_999, **how
    ),
    "box": lambda **how: fs.confidence_set(
        ONE, "x0 * x1 * (x0 + x1) * (x0 - x1)", errors=HEAVY, draws=9_999, **how
    ),
    "table": lambda **how: fs.confidence_table(ONE, errors=HEAVY, draws=MANY, **how),
}


class Screen(io.StringIO):
    """A clock, and the times at which anything was shown."""

    def __init__(self):
        super().__init__()
        self.now, self.times = 0.0, [0.0]

    def write(self, text):
        self.times += [self.now] * ("%" in text or "/s" in text or "s/" in text)
        return super().write(text)

    def slow(self, work):
        def one_second(*args, **options):
            self.now += 1
            return work(*args, **options)

        return one_second


def watched(name, progress, monkeypatch):
    screen = Screen()
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setattr(tqdm.std, "time", lambda: screen.now)
    monkeypatch.setattr(tqdm.std.tqdm, "monitor_interval", 0)
    for owner, work in [
        (monte_carlo, "draw_errors"),
        (Recursion, "run"),
        (RestrictionHill, "slopes"),
    ]:
        monkeypatch.setattr(owner, work, screen.slow(getattr(owner, work)))
    # tqdm reads TQDM_DISABLE, which the notebooks need, when it is imported.
    start = tqdm.std.tqdm.__init__
    monkeypatch.setattr(
        tqdm.std.tqdm,
        "__init__",
        lambda bar, disable=False, **options: start(bar, disable=disable, **options),
    )
    CALLS[name](rng=0, progress=progress)
    return screen


@pytest.mark.parametrize("name", CALLS)
@pytest.mark.parametrize("progress", [None, True])
def test_slow_work_is_never_silent_for_long(name, progress, monkeypatch):
    screen = watched(name, progress, monkeypatch)
    silences = [b - a for a, b in itertools.pairwise([*screen.times, screen.now])]
    assert screen.now > 2 * PROGRESS_DELAY
    # By default each phase waits afresh, so a short one may come before a long one.
    assert max(silences) <= (1 if progress else 2 * PROGRESS_DELAY)


@pytest.mark.parametrize("name", CALLS)
def test_a_bar_can_be_turned_off(name, monkeypatch):
    assert watched(name, False, monkeypatch).getvalue() == ""
