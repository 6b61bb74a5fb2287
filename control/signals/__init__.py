"""What the readings mean, how they move, and whether each sensor can be trusted."""
