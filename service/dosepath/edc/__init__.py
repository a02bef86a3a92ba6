"""Electronic data capture systems: their protocols, and the files that trial teams exchange."""
