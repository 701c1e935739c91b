"""Solutions, inverses, factorisations and eigenproblems."""
