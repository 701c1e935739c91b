"""Elementary and special functions, transforms, calculus and interpolation."""
