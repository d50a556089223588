"""A virtual board: the emulated LPC2138 behind a pseudo-terminal or a TCP port."""
