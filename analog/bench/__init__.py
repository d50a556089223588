"""The bench: what a designer would measure on a board, and which part is to blame."""
