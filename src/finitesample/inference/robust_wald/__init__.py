"""Robust Wald tests, for systems that may add up (chapter 5)."""
