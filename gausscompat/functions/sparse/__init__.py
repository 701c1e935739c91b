"""Sparse matrices: making and reading them, and their factorisations and solvers."""
