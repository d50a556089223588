"""A circuit that is simulated one sample at a time, while something outside works its switches."""
