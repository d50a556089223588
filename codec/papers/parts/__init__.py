"""What the papers' codecs share: a container, a quantiser and an entropy coder."""
