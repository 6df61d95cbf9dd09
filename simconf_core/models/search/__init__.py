"""The search for the predictor and the score with the smallest sets, in the training rows."""
