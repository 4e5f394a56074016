"""Tests for serial correlation (chapter 6)."""
