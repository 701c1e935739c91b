"""The solver's thresholds, each with its reason."""

WEAK_CURVATURE = 3e-3  # an eigenvalue of the scaled Hessian that differences along the axes measure badly
