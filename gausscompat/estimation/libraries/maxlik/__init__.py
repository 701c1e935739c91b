"""MAXLIK 3, 4 and 5: maximum likelihood without constraints."""
