"""The two promises of a release: programs keep working, and stored trials keep opening."""
