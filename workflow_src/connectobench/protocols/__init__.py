"""Which trials train, validate and test in each fold."""
