"""Are the errors of different equations correlated? (chapter 2)

``independence_statistics`` has every statistic and closed form. ``independence`` and
``harvey_phillips`` are the public tests.
"""
