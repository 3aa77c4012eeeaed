"""The solvers' tolerances, fractions and limits on work, in one place.

A tolerance says when two numbers count as the same, and so is part of what "proven" means. A fraction or a limit on
work only steers a search: another value may change the time, and the gap that is reached, but no bound becomes untrue.
"""

# --- Clearing ---

# A branch gets its row once it is overloaded by this much, and a step gets so many rows at a time.
OVERLOAD_MW = 1e-6
NEW_FLOW_LIMITS_PER_ROUND = 20
