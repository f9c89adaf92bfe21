"""Plan files: decode, detect, read, validate; and write."""
