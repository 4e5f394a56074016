"""Monte Carlo p-values, error laws and studies. Knows nothing of regressions."""
