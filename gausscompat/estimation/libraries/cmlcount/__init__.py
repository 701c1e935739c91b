"""CMLCount: regressions for event counts and durations, under the constraints of CML."""
