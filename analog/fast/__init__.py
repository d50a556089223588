"""Our own solver, for circuits that are linear between their limits."""
