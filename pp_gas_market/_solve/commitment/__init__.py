"""The least-cost commitment. docs/methods.md has the mathematics."""
