"""Models of analog-to-digital converters."""
