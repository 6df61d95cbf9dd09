"""What looks wrong with the rows, for the guarantee that is stated."""
