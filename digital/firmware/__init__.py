"""The C firmware: its sources, the headers generated for them, and its build."""
