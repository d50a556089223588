"""The serial link to a board: its packets, the host's side of it, and a model of a bad line."""
