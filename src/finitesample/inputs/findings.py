"""What each finding about the data leads to, decided in one table.

Refuse on proof, warn on suspicion, and never let a coincidence change a guarantee.
"""

from enum import Enum, auto

from finitesample._checks import warn


class Outcome(Enum):
    REFUSED = auto()
    WARNED = auto()
    NO_GUARANTEE = auto()
    """The test runs, with a note, and no p-value has a finite-sample guarantee."""
    NOTED = auto()


OUTCOMES = {
    # These count only where a formula, a test or an error law reaches another row.
    "dates are ambiguous": Outcome.REFUSED,
    "dates repeat": Outcome.REFUSED,
    "series has a gap": Outcome.REFUSED,
    "several entities": Outcome.REFUSED,
    "lag was not taken by date": Outcome.REFUSED,
    "labels are not times": Outcome.WARNED,
    "order may not be that of time": Outcome.WARNED,
    "column reorders the rows": Outcome.WARNED,
    "column moves the gaps": Outcome.WARNED,
    "columns disagree on the gaps": Outcome.WARNED,
    # How the file was read.
    "dates differ": Outcome.REFUSED,
    "dates may differ": Outcome.WARNED,
    "values are missing": Outcome.REFUSED,
    "panel is unbalanced": Outcome.REFUSED,
    "numbers are text": Outcome.REFUSED,
    "file has several tables": Outcome.REFUSED,
    "dates are among the values": Outcome.REFUSED,
    "columns are shifted": Outcome.REFUSED,
    "numbers are split at decimals": Outcome.REFUSED,
    "numbers may be split at decimals": Outcome.WARNED,
    "label has two spellings": Outcome.REFUSED,
    "value may be a code for missing": Outcome.WARNED,
    "row is the sum of the rest": Outcome.REFUSED,
    "row is the mean of the rest": Outcome.WARNED,
    # A regressor that is made from a dependent variable.
    "regressor is y in the same row": Outcome.REFUSED,
    "regressor may be y in the same row": Outcome.WARNED,
    "regressor uses y in the same row": Outcome.NO_GUARANTEE,
    "regressor shares a column with y": Outcome.NOTED,
    "regressor is y at another date": Outcome.NO_GUARANTEE,
    "regressor shares a shock with the error": Outcome.REFUSED,
    # The equations.
    "regressors are collinear": Outcome.REFUSED,
    "regressors may be collinear": Outcome.WARNED,
    "fit is exact": Outcome.REFUSED,
    "rows were dropped": Outcome.WARNED,
    "rows were left out": Outcome.NOTED,
    "equation has no constant": Outcome.NOTED,
    "equations share their y": Outcome.NOTED,
    "rows are a pooled panel": Outcome.NOTED,
    "regressor is a lag": Outcome.NOTED,
    "term is beside its interaction": Outcome.NOTED,
    # These count only for what needs a nonsingular covariance of the errors.
    "covariance is singular": Outcome.REFUSED,
    "likelihood has no maximum": Outcome.REFUSED,
    "equation was dropped for adding up to rounding": Outcome.WARNED,
}


def report(finding: str, message: str) -> Outcome:
    """Refuse or warn, as the table says. Any other outcome is the caller's to record."""
    outcome = OUTCOMES[finding]
    if outcome == Outcome.REFUSED:
        raise ValueError(message)
    if outcome == Outcome.WARNED:
        warn(message)
    return outcome
