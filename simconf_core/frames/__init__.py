"""The columns of a DataFrame: their names, and their values as numbers or as labels."""
