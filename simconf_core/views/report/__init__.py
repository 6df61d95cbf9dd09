"""The report's parts, as HTML that needs no script. None shows a single row of the table."""
