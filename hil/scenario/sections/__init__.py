"""One module for each table of a scenario, which turns it into the values that a stage takes."""
