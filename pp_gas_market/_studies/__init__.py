"""Studies that solve the same day many times."""
