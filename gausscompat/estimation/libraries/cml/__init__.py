"""CML 2.0: constrained maximum likelihood."""
