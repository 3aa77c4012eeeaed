"""The day as a Lagrangian relaxation of the limits between steps: multipliers, cuts, and the proven bound."""
