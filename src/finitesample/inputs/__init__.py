"""Reading what a user passes, and refusing what was misread. No econometrics is here.

``columns`` and ``rows`` make aligned tables of floats. ``formulas`` makes them from a
formula, with ``formula_text``, ``expressions`` and ``terms``; ``panels`` and ``other_models``
from long data and from other libraries' models. ``dating`` finds the ``date_columns``,
whose ``time_labels`` become the periods of a ``timeline``. ``names`` finds an equation
or a regressor, and ``hypothesis_text`` parses a hypothesis, once its ``shorthand`` is written
out. The rest notice something about the data, and ``findings`` says what each finding leads to.
"""
