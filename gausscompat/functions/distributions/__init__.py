"""Probability distributions: densities, distribution functions and their inverses."""
