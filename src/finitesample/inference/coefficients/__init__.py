"""Hypotheses on the coefficients of a system (chapter 3)."""
