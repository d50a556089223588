"""What every other folder shares: errors, signal types, files, the cache, child processes."""
