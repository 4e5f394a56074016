"""General restrictions on the coefficients of a system (chapter 3).

``statistics`` has LR and its relatives, ``bound`` their bound, and ``draws`` their draws.
``search`` climbs over the ``regions`` by the ``gradient``. ``pvalues`` gathers what
these give, ``calls`` has the public functions, and ``lr_set`` inverts the test.
"""
