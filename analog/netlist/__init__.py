"""Circuits as data, and what can be checked or changed without solving them."""
