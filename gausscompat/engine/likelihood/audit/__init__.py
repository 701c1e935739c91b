"""Checks a fit against the likelihood's own values, before its return code and standard errors are believed.

The solver's model cannot vouch for itself: a kink, noise, or a root found by bisection fools the gradient, the
Hessian and the convergence test alike. Values about one standard error from the estimates are not fooled.
`auditor` has the order of the checks, and `findings` all that they can report.
"""
