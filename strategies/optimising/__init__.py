"""Choose bounds that are best by an objective and still controllable (thesis chapters 3 and 5)."""
