"""The chain, and all that a user touches: scenarios, signal files, reports, commands."""
