"""One module for each kind of result, with its `summary`, `plot` and any `tidy` of its own."""
