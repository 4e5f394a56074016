"""Do the errors behave as the other tests assume? (chapter 2)

``residual_statistics`` has the statistics, ``tally`` ranks them among their draws,
``remedies`` says what to use if a check fails, and ``assumptions`` is the public call.
"""
