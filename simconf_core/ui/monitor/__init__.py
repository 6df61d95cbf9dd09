"""The Monitor page's parts."""
