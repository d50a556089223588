"""Blocks in the chain: running one, their stage, the detector, and what they add up to."""
