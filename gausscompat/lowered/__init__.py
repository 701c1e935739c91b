"""The Python tree that lowering writes, and that the optimiser, compiler and translators read."""
