"""Scenario files: read and validated here, once, into the plain values that stages take."""
