"""Many boards of one design: how many pass, how they spread, and which parts matter."""
