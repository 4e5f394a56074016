"""What a reader sees. No statistic is computed here.

``result`` is what every test returns. ``tables``, ``figures`` and ``set_figures``
display it, and ``replication`` sets a paper's printed figures beside ours.
"""
