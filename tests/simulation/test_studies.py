import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from scipy import stats

import finitesample as fs


def test_rates_match_known_power():
    def experiment(rng, size):
        return {"z": stats.norm.sf(rng.normal(1, 1, size))}

    rates = fs.rejection_rates(experiment, replications=20_003, alpha=0.1, rng=0)
    power = stats.norm.sf(stats.norm.isf(0.1) - 1)
    assert abs(rates.rate["z"] - power) < 4 * rates.std_error["z"]
    assert rates.std_error["z"] == pytest.approx(0.00345, rel=0.01)


def test_a_seed_gives_the_same_table_on_any_number_of_workers():
    def experiment(rng, size):
        return {"a": rng.random(size), "b": rng.random(size) ** 2}

    seed = np.random.SeedSequence(5)
    serial = fs.rejection_rates(experiment, replications=2345, rng=seed)
    parallel = fs.rejection_rates(experiment, replications=2345, rng=seed, n_jobs=2)
    assert_frame_equal(serial, parallel)
    assert not serial.equals(fs.rejection_rates(experiment, replications=2345, rng=6))


def test_every_replication_runs_once_on_numbers_of_its_own():
    seen = []

    def experiment(rng, size):
        seen.extend(rng.random(size))
        return {"on the level": np.full(size, 1 - 0.95)}

    assert fs.rejection_rates(experiment, replications=37, rng=0).rate.item() == 1
    assert len(set(seen)) == len(seen) == 37


@pytest.mark.parametrize(
    ("progress", "shown"), [(True, True), (False, False), (None, False)]
)
def test_quick_work_shows_a_bar_only_on_request(capsys, progress, shown):
    def experiment(rng, size):
        return {"a": rng.random(size)}

    fs.rejection_rates(experiment, replications=10, progress=progress)
    assert ("10/10" in capsys.readouterr().err) is shown


@pytest.mark.parametrize(
    ("experiment", "error", "message"),
    [
        (lambda rng, size: rng.random(size), TypeError, "dict"),
        (lambda rng, size: {"a": 0.5}, ValueError, "one p-value a sample"),
        (lambda rng, size: {"a": np.full(size, np.nan)}, ValueError, "'a'.*NaN"),
        (lambda rng, size: {"a": np.full(size, 3.0)}, ValueError, "outside"),
        (lambda rng, size: {"a": rng.random(size) < 0.05}, TypeError, "True and False"),
        (lambda rng, size: {rng.random(): np.ones(size)}, ValueError, "same tests"),
    ],
)
def test_bad_experiments(experiment, error, message):
    with pytest.raises(error, match=message):
        fs.rejection_rates(experiment, replications=50, rng=0)


def test_a_level_in_percent_is_refused():
    with pytest.raises(ValueError, match=r"5% as 0\.05"):
        fs.rejection_rates(lambda rng, size: {}, replications=50, alpha=5)
