"""How a test becomes a set. Knows nothing of the test.

``intervals`` has the arithmetic of sets and the quadratic solver, and ``inversion`` the
search for a test with no closed form. ``accepted`` turns either into a ConfidenceSet.
``box`` extends a method from linear functions to any other.
"""
