"""Chips: our own models for parts that have none, and what we can learn of the makers'."""
