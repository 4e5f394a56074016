"""Monte Carlo p-values, error laws and studies. Knows nothing of regressions.

``pvalues`` turns draws into a p-value, and ``search`` maximizes that over nuisance
parameters. ``errors`` has the laws to draw from, ``draws`` the loop that draws in
chunks, and ``studies`` the rejection rates.
"""
