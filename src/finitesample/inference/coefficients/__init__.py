"""Hypotheses on the coefficients of a system (chapter 3).

RBC = D: ``uniform_statistics`` has the criteria, ``wilks`` their law under normal
errors, and ``uniform_linear`` the test. ``portfolios`` applies it to asset returns.

General restrictions: ``restriction_statistics`` has the statistics,
``restriction_bound`` their bound, and ``restriction_region`` the nuisance parameters
that ``restriction_search`` goes over. ``restrictions`` is the test and
``restriction_studies`` its batch form; ``restriction_problem`` prepares both, and
``restriction_report`` words the result.

The zero-beta CAPM: ``zero_beta_statistics`` has the algebra, ``zero_beta_draws`` the
simulation, and ``zero_beta`` the test.
"""
