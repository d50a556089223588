"""How bytes are laid out: bits within a frame, frames within a stream, a stream in a file."""
