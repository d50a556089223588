"""Blocks: fixed-point processing that is not compression, such as a filter or a detector."""
