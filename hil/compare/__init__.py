"""Codecs side by side, on the same records at the same qualities."""
