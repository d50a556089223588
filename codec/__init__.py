"""Reference codecs, the stream format, the quality search, CR and PRD."""
