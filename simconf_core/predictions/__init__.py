"""Which columns hold the output of the analyst's own model, and what they mean."""
