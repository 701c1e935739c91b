"""Dataframes: their names, types and labels, and sorting, counting, joining and reshaping them."""
