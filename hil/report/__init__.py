"""Pages and files for people to read, all drawn from finished results."""
