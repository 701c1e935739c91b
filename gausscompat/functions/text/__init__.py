"""Strings, numerals, dates and printing."""
