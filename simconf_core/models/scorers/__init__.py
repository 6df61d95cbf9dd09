"""From a table's rows to their nested sets: trained, frozen, supplied or a density."""
