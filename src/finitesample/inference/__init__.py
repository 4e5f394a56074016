"""The tests, one subpackage a family. Joins the models to the simulations.

Every test checks its input, computes a statistic on the data and on draws, and claims
what it may for each p-value. ``sampling`` makes the draws, and ``claims`` decides the
guarantees. ``monte_carlo`` has the tests for a user's own statistic. Within a family,
a module named ``..._statistics`` holds the mathematics.
"""
