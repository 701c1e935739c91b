"""Confidence limits, profiles, resamples and tests, from a finished fit."""
