"""The vendor's estimation libraries. Each reads its own spelling of the settings, and lays out its report."""
