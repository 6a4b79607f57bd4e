"""Brain networks as graphs."""
