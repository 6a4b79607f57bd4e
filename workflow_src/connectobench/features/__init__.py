"""What models read: one array per window, with channels on the first axis."""
