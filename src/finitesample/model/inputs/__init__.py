"""Reading what a user passes, and refusing what was misread. No econometrics is here.

``columns`` and ``rows`` make aligned tables of floats, and ``formulas`` makes them from
a formula. ``names`` finds an equation or a regressor, and ``hypothesis_text`` parses a
hypothesis. ``misreads``, ``totals``, ``time_labels`` and ``rounding`` notice a badly
read file, a row of totals, a gap in the dates and the data's precision.
"""
