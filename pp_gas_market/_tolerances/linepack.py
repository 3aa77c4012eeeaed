"""For days with linepack."""

# There is a warning where one lump of linepack per pipe may shift a pressure by more than this share.
COARSE_LUMP_SHARE = 0.005
# The day may end short of its first mass by this share, so that rounding cannot make a steady day impossible.
FINAL_LINEPACK_ROOM = 1e-7

# --- The interior-point method, which only proposes ---

# It ends after so many iterations, or so many in which the error does not fall to a share, or fewer once it is sure.
INTERIOR_ITERATIONS, INTERIOR_PATIENCE, INTERIOR_PROGRESS, INTERIOR_LAST_PATIENCE = 200, 25, 0.95, 4
# While it makes no progress below the first error, the moves of curved columns get a cost that grows.
DAMPED_ERROR, LEAST_DAMPING, DAMPING_GROWTH = 1e-3, 1e-6, 5.0
# Costs are scaled to this at most, and bounds are widened by the second, so that there is always an interior.
INTERIOR_LARGEST_COST, INTERIOR_WIDENING = 1e4, 1e-9
# The first point keeps this far from each bound, or this share of the range, and each bound holds back the third.
INTERIOR_FIRST_ROOM, INTERIOR_FIRST_SHARE, INTERIOR_FIRST_GAP = 10.0, 0.25, 100.0
# A step goes this share of the way to a bound.
INTERIOR_STEP_SHARE = 0.995
# What the bounds hold back stays above this share of the other errors, or the laws would not catch up.
INTERIOR_GAP_PER_ERROR = 0.1
# This is added to the diagonal of its linear system, which is solved in so many passes.
NEWTON_REGULARISATION, NEWTON_REFINEMENTS = 1e-9, 2
# A long day is cut into spans of so many steps for that. Any number from 4 to 24 gives about the same fill.
STEPS_PER_SPAN = 8
# A row's error counts against this size. From the second error on, overloaded branches get their rows.
INTERIOR_ROW_SIZE, INTERIOR_NEAR = 100.0, 0.1
# The accuracy that it seeks for a day, and the least from which LPs go on, within a trust region of the third.
INTERIOR_ACCURACY, INTERIOR_USABLE, INTERIOR_RADIUS = 1e-10, 0.1, 1.0
# A point that is this accurate needs no LP after it. The weights are for its rows, duals and cost.
INTERIOR_SURE, INTERIOR_ERROR_WEIGHTS = 1e-6, (100.0, 0.01, 0.1)
# A slack above this at the highest cost says that no day is near.
INTERIOR_CLEAR_SLACK = 1e-3
# It is then put onto the bounds that are this near.
INTERIOR_SNAP = 1e-8

# --- Prices ---

# A dual is settled by the columns that can move both ways if so many passes leave less than this of a random start.
SETTLING_PASSES, UNSETTLED_DUAL = 4, 1e-8
# The others get LPs for so much work, as the bound counts it.
PRICING_WORK = 600

# --- Bidding and explanations ---

# Without a time limit, the search for offers gets cuts for so many rows of the gas net's day, within this range.
DAY_CUT_ROWS, DAY_CUTS_RANGE = 24_000, (3, 60)
# The gas net and the window MILPs each get a proof only if that could close this share of the gap.
WORTH_PROOF_SHARE = 0.05
# A limit gives at a price that is this share higher at the day's start, so that it gives when the linepack runs out.
EARLY_EXCESS_SHARE = 0.5
# An excess below this share of the largest is noise.
NOISE_EXCESS_SHARE = 1e-5

# --- The bound ---

# Work is counted in LPs of so many rows. Building one counts as the second, and a row of the day's hull as the third.
SMALL_LP_ROWS, LPS_PER_LOAD, WORK_PER_HULL_ROW = 400, 8, 0.25
LINEPACK_WORK, LINEPACK_BIDDING_WORK, LINEPACK_INFEASIBILITY_WORK = 75_000, 35_000, 50_000
# The ranges of all feasible days are narrowed in so many jobs, for so many rounds, while they shrink by this share.
RANGE_JOBS, RANGE_ROUNDS, RANGE_LEAST_GAIN = 2, 30, 0.05
# The proof aims at this share of the gap that is asked for.
LINEPACK_TARGET_SHARE = 0.999
# A round that closes less than the first share of the way lowers the target, to no less than the second.
TARGET_GAIN_SHARE, TARGET_KEPT_SHARE = 0.4, 0.4
# The proof ends once a round closes under this share of its first gap. Within so many of those, it aims at the top.
LINEPACK_STALL, LAST_TARGET_GAINS = 0.01, 20
# One round narrows boxes for so much work, in windows of about so many rows, and skips what is worth under a share.
ROUND_WORK, WINDOW_ROWS, LEAST_WORTH_SHARE = 9_000, 800, 1e-3
# The day's hull is solved to this accuracy, and keeps tangents at so many recent flows.
HULL_ACCURACY, RECENT_HULL_FLOWS = 1e-5, 2
