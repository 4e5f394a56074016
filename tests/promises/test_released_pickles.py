"""What a user pickled with a release opens, whole, and can still be used.

The pickles hold pandas objects, written by pandas 3.1, and arrays from NumPy 2.4. pandas
does not promise that an older version reads them, so these tests need at least the one
in requirements.txt.

Where pyarrow is installed, pandas keeps text in it, such as the names of columns, and its
pickles then need pyarrow to open. So each object was pickled both with and without it.
"""

import os
import pickle
import subprocess
import sys
from functools import cache
from typing import NamedTuple

import matplotlib.pyplot as plt
import numpy as np
import pytest
from promises import records

import finitesample as fs

# A new warning breaks no program.
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

ATTRIBUTES = {number: records.stored(number, "pickles") for number in records.FORMATS}
CLASSES = {
    "system": fs.System,
    "fit": fs.Fit,
    "estimate": fs.Estimate,
    "result": fs.Result,
    "set": fs.ConfidenceSet,
}
# An old System must also serve the functions that came after it.
SYSTEM_USES = records.calls_of(max(records.FORMATS)).SYSTEM_USES


class Stored(NamedTuple):
    number: int
    name: str
    pyarrow: bool

    @property
    def path(self):
        return records.pickle_path(self.number, self.name, pyarrow=self.pyarrow)

    @property
    def calls(self):
        return records.calls_of(self.number)

    @property
    def call(self):
        return self.name.partition("-")[2]

    def __str__(self):
        return f"{self.number}-{self.name}" + "-without_pyarrow" * (not self.pyarrow)


STORED = [
    Stored(number, name, pyarrow)
    for number, names in ATTRIBUTES.items()
    for name in names
    for pyarrow in (True, False)
]


def each(kind, only=lambda stored: True):
    """Each file once, though it may stand for both ways of writing it."""
    files = {s.path: s for s in STORED if s.name.startswith(kind) and only(s)}
    return pytest.mark.parametrize("stored", list(files.values()), ids=str)


def is_pictured(stored):
    return stored.call in stored.calls.PICTURED


def opened(stored):
    return pickle.loads(stored.path.read_bytes())


def saved_again(stored):
    return pickle.loads(pickle.dumps(opened(stored)))


def outcome(use, item, *, worded=True):
    """A refusal is an outcome too: a System must not forget a gap in its rows."""
    try:
        value = use(item)
    except ValueError as error:
        return str(error) if worded else "refused"
    pvalue = value.pvalue if isinstance(value, fs.Result) else None
    return [records.answer(value), pvalue]


def drawing(result):
    """The numbers behind a result's figure."""
    ax = result.plot()
    shapes = [line.get_xydata() for line in ax.lines]
    shapes += [
        p.get_patch_transform().transform(p.get_path().vertices) for p in ax.patches
    ]
    shapes += [np.asarray(dots.get_offsets()) for dots in ax.collections]
    plt.close(ax.figure)
    return records.plain(shapes)


@each("")
@pytest.mark.parametrize("load", [opened, saved_again])
def test_it_opens_with_its_attributes(stored, load):
    item, then = load(stored), ATTRIBUTES[stored.number][stored.name]
    assert isinstance(item, CLASSES[stored.name.partition("-")[0]])
    assert not list(records.differences(records.attributes(item, then), then, rel=0))
    assert repr(item)
    if not isinstance(item, fs.System):
        assert item._repr_html_()  # How Jupyter shows it.


WITHOUT_PYARROW = """
import pickle, sys
sys.modules["pyarrow"] = None  # Now importing it fails.
from promises import records

for number in records.FORMATS:
    for name, then in records.stored(number, "pickles").items():
        path = records.pickle_path(number, name, pyarrow=False)
        item = pickle.loads(path.read_bytes())
        now = records.attributes(item, then)
        assert repr(item) and not list(records.differences(now, then, rel=0)), path
        if name.startswith("system"):
            assert item.fit().resid.shape == item.y.shape, path
        print(path)

try:
    pickle.loads(records.pickle_path(1, "fit-ols", pyarrow=True).read_bytes())
except ImportError as error:
    print(error, file=sys.stderr)
"""


def test_a_pickle_needs_pyarrow_only_if_it_was_written_with_it():
    ran = subprocess.run(
        [sys.executable, "-c", WITHOUT_PYARROW],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        capture_output=True,
        text=True,
    )
    assert ran.returncode == 0, ran.stderr
    assert ran.stdout.splitlines() == [str(s.path) for s in STORED if not s.pyarrow]
    assert "pyarrow" in ran.stderr


@each("fit")
def test_a_fit_gives_its_summary(stored):
    fit = opened(stored)
    assert fit.summary().estimate.tolist() == fit.params.tolist()
    assert fit.summary().to_latex()


@each("result")
def test_a_result_gives_its_summary_and_figure(stored):
    result = opened(stored)
    assert result.summary().pvalue.to_dict() == result.pvalues.to_dict()
    if not is_pictured(stored):  # Those are drawn below.
        assert drawing(result)


@each("result")
def test_a_result_can_be_combined(stored):
    result = opened(stored)
    if not result.details.get("stopped_early"):
        combined = fs.induced_test([result, 1.0])
        assert combined.pvalue == pytest.approx(min(1, 2 * result.pvalue))


@cache
def drawing_now(number, call):
    return drawing(records.calls_of(number).CALLS[call]())


@each("", is_pictured)
def test_it_keeps_its_own_picture(stored):
    kept = drawing(saved_again(stored))
    assert kept
    assert not list(records.differences(kept, drawing_now(stored.number, stored.call)))


@each("set")
def test_a_set_knows_which_values_it_holds(stored):
    found, pieces = opened(stored), ATTRIBUTES[stored.number][stored.name]["intervals"]
    for low, high in pieces:
        for end, outwards in ((low, -np.inf), (high, np.inf)):
            if np.isfinite(end):
                assert end in found
                assert np.nextafter(end, outwards) not in found
            else:
                assert np.sign(end) * 1e300 in found
    assert (0 in found) == any(low <= 0 <= high for low, high in pieces)


@each("set")
def test_a_set_draws_its_curve_if_it_had_one(stored):
    found = opened(stored)
    curves = [np.array(shape) for shape in drawing(found) if len(shape) > 10]
    assert len(curves) == (stored.call in stored.calls.SETS_WITH_CURVE)
    for values, pvalues in (curve.T for curve in curves):
        assert all(value in found for value in values[pvalues > 1 - found.level + 1e-6])


def outcomes(number, system):
    # From format 2 a System holds some words of its own refusals, which may be reworded.
    worded = number == 1
    return {k: outcome(use, system, worded=worded) for k, use in SYSTEM_USES.items()}


@cache
def outcomes_now(number, name):
    return outcomes(number, records.calls_of(number).PICKLED[name]())


@each("system")
def test_a_system_tests_as_one_built_now(stored):
    kept = opened(stored)
    new = outcomes_now(stored.number, stored.name.removesuffix("_used"))
    assert not list(records.differences(outcomes(stored.number, kept), new))

    again = pickle.loads(pickle.dumps(kept))
    used = outcome(SYSTEM_USES["independence"], again, worded=stored.number == 1)
    assert not list(records.differences(used, new["independence"]))


@each("estimate")
@pytest.mark.parametrize("load", [opened, saved_again])
def test_an_estimate_tests_as_one_built_now(stored, load):
    kept, new = load(stored), stored.calls.PICKLED[stored.name]()
    use = records.calls_of(1).against_another
    assert not list(records.differences(outcome(use, kept), outcome(use, new)))
