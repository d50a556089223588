"""From a run that fails to part values with which it passes."""
