"""A `Solution` to result tables and offers."""
