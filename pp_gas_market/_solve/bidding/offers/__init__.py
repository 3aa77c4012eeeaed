"""From planned days to the staircases that the utility submits. Money is the user's own, and per hour."""
