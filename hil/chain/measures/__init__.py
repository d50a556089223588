"""What is measured once every stage has run."""
