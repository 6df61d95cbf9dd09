"""Models of a number or of class probabilities. Those that simconf trains are plain arrays."""
