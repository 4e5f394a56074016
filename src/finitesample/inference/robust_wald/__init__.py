"""Robust Wald tests, for systems that may add up (chapter 5).

``robust_wald_statistics`` has the statistics, and ``robust_wald`` the test.
``dropping`` chooses the equation to leave out.
"""
