"""Tests of hypotheses on samples: equal means, normality, and independence in a table."""
