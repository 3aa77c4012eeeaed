"""Checks of a result that share no equation with the model."""
