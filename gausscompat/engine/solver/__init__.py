"""Constrained minimisation by sequential quadratic programming, and roots of equations."""
