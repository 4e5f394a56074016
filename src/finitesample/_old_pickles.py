"""The names that pickles of formats 1 and 2 look for, which have since moved or gone."""

import sys
from collections.abc import Callable
from types import ModuleType
from typing import Any

from finitesample.inference.empty_intersection import BoxOrEllipsoid, picture_of_sets
from finitesample.inference.estimate import Estimate
from finitesample.model.review import Review
from finitesample.reporting.result_figures import Picture


def _picture(figure: str, *positional: str, **fixed: Any) -> Callable[..., Picture]:
    """Stands in for a plotting function, and gives its figure's name and data."""
    return lambda *args, **data: (
        figure,
        fixed | dict(zip(positional, args, strict=True)) | data,
    )


_NAMES = {
    "inference.claims.Review": Review,
    "inference.induced.confidence_sets.BoxOrEllipsoid": BoxOrEllipsoid,
    "inference.induced.confidence_sets.ConfidenceSet": BoxOrEllipsoid,
    "inference.induced.empty_intersection._plot_sets": picture_of_sets,
    "inference.induced.estimate.Estimate": Estimate,
    "inference.induced.sample_split._plot_subsamples": _picture(
        "subsamples", "pvalues"
    ),
    "inference.serial.godfrey._plot_h": _picture(
        "two_sided", "observed", "simulated", name="Durbin's h"
    ),
    "inference.sign_flip.sign_flip.plot_pairs": _picture("pairs"),
    "reporting.figures.plot_null_distribution": _picture("null_distribution"),
    "reporting.figures.plot_two_sided": _picture("two_sided"),
    "reporting.set_figures.plot_adjusted_pvalues": _picture("adjusted_pvalues"),
}


def restore() -> None:
    """Put each name where pickle will look. Call it once every module is imported."""
    for path, item in _NAMES.items():
        module, _, name = f"finitesample.{path}".rpartition(".")
        setattr(sys.modules.setdefault(module, ModuleType(module)), name, item)
