"""For the least-cost day, and for days that have none."""

# --- Clearing ---

# A limit from this size on counts as none.
ENDLESS_MW = 1e8
# An output without a limit is held within so many times the demand, and the largest limit, and at least this much.
NO_LIMIT_PER_DEMAND, NO_LIMIT_PER_LIMIT, LEAST_NO_LIMIT_MW = 1e3, 10, 1e6
# A smaller shift factor is rounding noise.
LEAST_SHIFT_FACTOR = 1e-11
# A branch gets its row once it is overloaded by this much, and a step gets so many rows at a time.
OVERLOAD_MW = 1e-6
NEW_FLOW_LIMITS_PER_ROUND = 20
# A step is stated in bus angles once it has more rows than this, with more entries than this for each branch.
CROWDED_FLOW_LIMITS, CROWDED_ENTRIES_PER_BRANCH = 100, 10
# A smaller dual of a flow limit is rounding noise.
LEAST_FLOW_PRICE = 1e-11
# Outages are screened in batches of this size, and each branch keeps the factors of so many outages.
OUTAGE_BATCH, STRONGEST_OUTAGES = 128, 32
# A smaller share of a lost branch's flow is rounding noise.
LEAST_OUTAGE_FACTOR = 1e-11
# If less of a transfer across a branch takes other paths, rounding decides the flows after its outage.
LEAST_LOOP_FLOW = 1e-10
# Windows of steps are about this large, and are joined where a limit between them is broken by more than this.
UNITS_PER_WINDOW, GAS_LINKS_PER_WINDOW, STEPS_PER_WINDOW = 1500, 1200, 24
WINDOW_JOIN = 1e-9
# A square's tangents touch on a grid of so many points, which covers at most this share of the stand-in for no limit.
MOST_TANGENTS = 17
TANGENT_REACH_SHARE = 1e-3
# More touch at these shares of the grid's spacing from each day that was found, for so many rounds.
TANGENT_SHARES_NEAR_A_DAY = (-0.2, -0.02, 0, 0.02, 0.2)
TANGENT_ROUNDS = 12
# A round of tangents must raise the bound by this share.
TANGENT_GAIN = 1e-9
CLEARING_MILP_GAP = 1e-6
# An output at this share of the stand-in for no limit is unbounded.
RUNAWAY_SHARE = 0.999

# --- Batteries and reversible dclines ---

# A smaller flow is rounding noise, and so is a charge this far above its limit.
BOTH_WAYS_MW, OVERFULL_MWH = 1e-8, 1e-6
# Up to this LMP, power costs nothing to waste.
WASTE_PRICE = 1e-6
# Directions are held, or made binary, only where waste pays. In this round, all the others are too.
DIRECTION_ROUNDS = 4
# Their MILP stops at half the gap that was asked for, or at this.
DIRECTION_MILP_GAP = 5e-3
# A longer day is first tried in windows of about this length, for so many rounds. They may use this share of the gap.
DIRECTION_WINDOW_H, DIRECTION_WINDOW_ROUNDS, DIRECTION_WINDOW_GAP_SHARE = 24, 2, 0.25

# --- Quadratic costs as chords ---

CHORD_ROUNDS = 300
# Marginal costs are resolved to this, in the objective's units per unit of the column, from a start within this range.
FINEST_SLOPE = 1e-6
FIRST_SLOPE_RANGE = (1e-3, 1e3)
# In a long program, the costs are doubled so many times once the resolution is finer than this.
FINE_SLOPE, FINE_COST_BITS = 1e-2, 10
# The chords on each side of a centre end at these multiples of the present resolution. The last has no end.
CHORD_ENDS = (0.0, 1, 2, 4, 16, 256, 16_384, 1e8)
# While the solution stays within so many resolutions of the centre, the chords shrink by this factor.
CHORD_NEAR, CHORD_REFINEMENT = 4.0, 6.0
# HiGHS cannot tell a move this small from none, which on a very steep curve ends the refinement early.
CHORD_NOISE = 1e-7

# --- Infeasible days ---

# Rounds of Benders feasibility cuts. A cut must miss the plan by this much, and all but this share of that is proven.
FEASIBILITY_ROUNDS = 12
CUT_VIOLATION = 1e-4
CUT_PROOF_SHARE = 0.1
# In an explanation, a limit is broken by more than the first, and holds others back with a dual above the second.
BROKEN, HOLDING_DUAL = 1e-6, 1e-3
INVOLVED_DUAL = 1e-7
# Once a conflict is found, overloaded branches join it for so many rounds, unless it spans several steps with more
# outputs than this in all.
CONFLICT_ROUNDS, CONFLICT_ROUND_OUTPUTS = 2, 1500
