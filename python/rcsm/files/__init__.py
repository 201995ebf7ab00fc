"""Channel files and recordings."""
