"""When the rows of a profile file are: headers in `words`, cells in `labels`, then `columns`, `rows` and `steps`."""
