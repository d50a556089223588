"""`verify`: drive each target with inputs made to break it, and explain the first that does."""
