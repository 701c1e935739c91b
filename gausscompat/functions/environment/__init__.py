"""The workspace and the machine: symbols, traps, settings, buffers and the terminal."""
