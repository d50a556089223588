"""The stages on either side of the codec: from the signal to codes, and the link."""
