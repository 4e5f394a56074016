"""Systems of regressions and their estimators. Knows nothing of simulation.

``design`` reduces a sample to two small matrices, and ``estimation`` fits them; start
there. ``constraints`` and ``restricted`` do the same under restrictions, which
``hypotheses`` reads. ``contrasts`` turns linear ones into weights on y, from which come
the ``covariances`` and any ``uniform_hypothesis``.

``system`` and ``fit`` are the public classes, and ``regressions`` is what a system
holds. ``requirements``, ``review`` and ``time_series`` check the data.
"""
