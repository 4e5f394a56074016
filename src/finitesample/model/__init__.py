"""Systems of regressions and their estimators. Knows nothing of simulation.

``design`` reduces a sample to two small matrices, and ``estimation`` fits them; start
there. ``constraints`` and ``restricted`` do the same under restrictions, which
``hypotheses`` and ``uniform_hypothesis`` put into standard form. ``moving_average`` and
``newey_west`` serve single time series, and ``linalg`` serves all.

``system`` and ``fit`` are the public classes. The rest check the data: ``requirements``,
``adding_up``, ``exogeneity``, ``common_regressors``, ``time_series`` and ``inputs``.
"""
