"""Making, measuring, searching and rearranging matrices and arrays."""
