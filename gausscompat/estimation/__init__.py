"""The vendor's estimation libraries: settings in, reports out. Each is a table of settings over the one engine."""
