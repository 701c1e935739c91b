"""Dataframes as values: their columns, and what the operators do with them."""
