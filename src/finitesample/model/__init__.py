"""Systems of regressions and their estimators. Knows nothing of simulation."""
