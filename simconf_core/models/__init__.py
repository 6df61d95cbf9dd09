"""From training rows, or the analyst's own predictions, to a fitted score."""
