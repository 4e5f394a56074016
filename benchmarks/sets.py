"""The cost of a confidence set whose ends have a closed form, beside that of its test."""

import numpy as np
from scipy import stats
from timing import seconds

import finitesample as fs

METHODS = {
    "normal": {},
    "t(5)": {"errors": stats.t(5)},
    "symmetric": {"errors": "symmetric"},
    "MA(1)": {"errors": fs.moving_average(1)},
    "AR(1) range": {"errors": fs.autoregressive((0, 0.95))},
    **{name: {"method": name} for name in ("hc3", "wild", "hac", "cosine")},
}


def tests_per_set(options: dict, n: int, draws: int) -> float:
    rng = np.random.default_rng(0)
    x = np.column_stack([np.ones(n), rng.standard_normal((n, 2))])
    model, options = fs.System(rng.standard_normal(n), x), options | {"draws": draws}
    found = seconds(lambda: fs.confidence_set(model, "x1", rng=0, **options), 7)
    return found / seconds(
        lambda: fs.coefficient_test(model, "x1", rng=0, **options), 7
    )


def set_rows() -> dict[str, tuple[float, str]]:
    """The worst of three sizes for each method, as rows of the table in run.py."""
    sizes = [(25, 999), (25, 9_999), (200, 999)]
    return {
        f"set / test, {name}": (
            max(tests_per_set(options, *size) for size in sizes),
            "3 or less",
        )
        for name, options in METHODS.items()
    }


if __name__ == "__main__":
    for name, (measured, target) in set_rows().items():
        print(f"{name}: {measured:.1f} (target: {target})")
