"""Judging a fit: forecasts, comparisons and tests."""
