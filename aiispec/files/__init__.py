"""Finding and reading input files, and writing outputs."""
