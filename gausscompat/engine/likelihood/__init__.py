"""Maximum likelihood: the model and its derivatives, the fit, and the covariance."""
