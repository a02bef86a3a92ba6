"""HTTP: thin routes, one guard in front of them all, and problem responses."""
