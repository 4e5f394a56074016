"""One test from several, and the sample split (chapter 4)."""
