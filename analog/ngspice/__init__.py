"""ngspice, through PySpice, in a worker process that sees only decks that we write."""
