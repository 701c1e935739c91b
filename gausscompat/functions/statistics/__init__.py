"""Descriptive statistics, regressions and time series."""
