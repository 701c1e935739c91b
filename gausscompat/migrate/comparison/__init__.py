"""Compares the numbers in two printed texts, for `replicate` and for the check that `port` makes."""
