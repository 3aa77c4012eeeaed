"""The formulation, a file per piece."""
