"""The one table from the user's ``errors`` and ``method`` to a method for linear hypotheses."""

from finitesample._checks import check_choice
from finitesample.inference.method import Method
from finitesample.inference.restrictions.draws import METHODS
from finitesample.inference.sample_split import by_splitting
from finitesample.inference.sandwich import BY_COSINES, BY_HAC, BY_HC3
from finitesample.inference.sign_flip import BY_SIGNS
from finitesample.inference.student import STUDENT
from finitesample.inference.wild import BY_WILD_BOOTSTRAP
from finitesample.simulation.errors import (
    NORMAL,
    Errors,
    MovingAverage,
    error_law,
    is_symmetric,
)

RIVALS = {"hc3": BY_HC3, "wild": BY_WILD_BOOTSTRAP, "hac": BY_HAC, "cosine": BY_COSINES}


def choose(errors: Errors, method: str | None) -> Method:
    """The method for linear hypotheses, holding the law that it draws from."""
    if isinstance(errors, str) and errors in RIVALS:
        raise ValueError(
            f"{errors!r} is a method, and no law. Write method={errors!r}."
        )
    if method is not None:
        check_choice("method", method, (*RIVALS, *METHODS))
    if is_symmetric(errors):
        chosen, others = BY_SIGNS, ["bmc"]
    elif isinstance(errors, MovingAverage):
        chosen, others = by_splitting(errors.order), []
    else:
        law = error_law("normal" if errors is None else errors)
        if law is NORMAL and method in RIVALS:
            return RIVALS[method]
        chosen, others = STUDENT._replace(law=law, lr=method or "default"), [*METHODS]
    if method not in (None, *others):
        why = (
            "makes assumptions of its own" if method in RIVALS else "needs a named law"
        )
        raise ValueError(
            f"method={method!r} {why}, so it cannot go with these errors. Leave out one "
            "of the two."
        )
    return chosen
