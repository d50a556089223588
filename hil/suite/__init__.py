"""Many runs at once: finding them, running them here or on a cluster, and keeping the results."""
