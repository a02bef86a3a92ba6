"""What tests, drills and benchmarks share."""
