"""The methods, one file each. Joins the models to the simulations.

A test holds its samples in a ``monte_carlo``, computes a statistic on them and on draws,
and hands over its ``evidence``. That becomes a study's arrays, or a Result with the
guarantees that ``claims`` decides. ``choice`` picks a ``method``, and ``analysis`` runs it
for the calls in ``coefficients``, ``confidence_sets`` and ``overviews``.
"""
