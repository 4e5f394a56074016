"""What a reader sees. No statistic is computed here.

``result`` is what every test returns. ``tables``, ``result_figures`` and ``set_figures``
display it and the sets, and ``figures`` has the book's style.
"""
