"""From the best day to what the utility submits."""
