"""Which channels a prediction rests on, and whether that claim is true."""
