"""The places where an encoder can run. Each is given the same codes and owes the same bytes."""
