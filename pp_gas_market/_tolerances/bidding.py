"""For the search for the most profitable day, and its proof."""

# --- Bidding: scales and tolerances. Money is scaled so that a typical price is this. ---

TYPICAL_PRICE = 32.0
# Prices come from LP bases that are exact to far more digits. A line's price is none below the second.
SAME_PRICE, NO_LINE_PRICE = 2e-6, 2e-8
# Patterns, columns, rows and duals that agree to so many decimals are the same.
PATTERN_DECIMALS, COLUMN_DECIMALS, PLANE_DECIMALS, PARALLEL_ROW_DECIMALS, DUAL_DECIMALS = 5, 6, 7, 9, 10
SAME_MULTIPLIER = 1e-9
SAME_PROFIT = 1e-6
# A line is at its limit within this, and a flow that no dispatch changes by more has no price.
AT_LIMIT_MW = 1e-7
# Every range and cut that comes from an LP is widened by this, and by this share, beyond HiGHS's own tolerances.
PAD, PAD_SHARE = 1e-5, 1e-7
# It stands in for the range of a flow that HiGHS fails to bound, and rules no limit out.
ENDLESS_FLOW_MW = 1e30
# The gap in money is never asked to be finer than this, and this share of the profit.
FINEST_GAP, FINEST_GAP_SHARE = 1e-7, 1e-8
# The relative noise in a subproblem's bound.
BOUND_NOISE = 1e-9
# A weight in a solution counts above this, in the restricted master and in the pattern MILP.
MASTER_WEIGHT, MILP_WEIGHT = 1e-7, 1e-5
# A limit between steps is broken by more than this, in the restricted master or between windows.
LIMIT_SLACK = 1e-6

# --- Bidding: the subproblem ---

NEW_LINES_PER_ROUND = 6
# A tangent's error falls with the square of their number, which is 1 + this / sqrt(gap), within these limits.
TANGENTS_PER_ROOT_GAP, FEWEST_TANGENTS = 0.3, 4
ONE_LEVEL_TANGENTS = 65
# More touch at these shares of the spacing from so many recent plans, which differ by at least this.
TANGENT_SHARES_NEAR_A_PLAN = (-0.1, 0, 0.1)
RECENT_PLANS, SAME_PLAN_MW = 6, 1e-3
# Patterns that outlive a change of the model, that are solved again at new multipliers, and that past days pin.
PATTERNS_KEPT_ON_REFINING, PATTERNS_SOLVED_AGAIN, PATTERNS_PINNED = 20, 5, 4
# Withholding this share of a plan, and this much, tips a tie towards the higher price.
TIP_SHARE, TIP_MW = 1e-6, 1e-6
# The local search starts from these mark-ups between cost and cap, and moves by these shares of a unit's range.
SEED_MARKUPS = (0, 0.03, 0.1, 0.3, 1)
UNIT_MOVES, NUDGE_SHARE = (-0.2, 0.1), 1e-3
# It tries to congest so many lines, by going this share of the way from filling one to the units' limits.
LINES_TO_CONGEST, CONGESTING_SHARE = 12, 0.05
# It needs a move of this much, and a gain of this share, and starts only once from outputs alike to so many decimals.
LEAST_MOVE_MW, LEAST_GAIN_SHARE, START_DECIMALS = 1e-6, 1e-5, 1
# Bound tightening skips a bound that some solution has come this close to, as a share of its range.
NEAR_BOUND_SHARE = 0.05
# It gives way to a MILP at so few binaries, or after a slow round for every so many. A slow round leaves this share.
FEW_BINARIES, BINARIES_PER_SLOW_ROUND, SLOW_ROUND_SHARE = 14, 45, 0.8
BOX_ROUNDS = 12
# A MILP's node limit starts here and grows by this factor. Work is nodes times binaries, counted as so many at least.
FIRST_NODE_LIMIT, NODE_LIMIT_GROWTH = 300, 4
MOST_NODES = 10**9
SUBPROBLEM_WORK, LEAST_COUNTED_BINARIES = 500_000, 10
PROOF_MILP_FEASIBILITY = 1e-8

# --- Bidding: sloped offer curves ---

# A marginal cost that rises by no more than this over a unit's range is flat.
FLAT_RISE = 1e-6
# A price this close to the end of a sloped piece is on it.
SAME_PRICE_ON_A_SLOPE = 1e-9
# The operator's LP has so many chords on a curve, and the initial bounds so many tangents.
OPERATOR_CHORDS, INITIAL_TANGENTS = 8, 7
# The active-set method: its most steps, its error in a price, and the distance at which a piece is at its limit.
ACTIVE_SET_STEPS, KKT_PRICE, AT_EDGE_MW = 200, 1e-8, 1e-9
# Its linear system leaves out the pieces that are steeper than the first, and has its diagonals padded by the others.
STEEP_SLOPE, KKT_ROW_PAD, KKT_SLOPE_PAD = 1e-5, 1e-12, 1e-11
# A pattern's optimum is found to this share of its profit, in at most so many LPs.
SIMPLICIAL_GAP_SHARE, SIMPLICIAL_ROUNDS = 1e-6, 30
# The rivals cannot move along an axis whose singular value is below this share of the largest.
LEAST_AXIS_SHARE = 1e-10
# A disjunct's chords end at these shares of the reach along an axis.
DISJUNCT_CHORD_SHARES = tuple(2.0**-power for power in range(12))
# A hull's tangents touch at so many even points, and at these shares of a piece from a dispatch, rounded to these.
HULL_TANGENTS, HULL_TANGENT_SHARES_NEAR, HULL_TANGENT_DECIMALS = 5, (-0.05, 0, 0.05), 4
# A MILP is misled if its tangents add this share of its margin. So many such solutions are kept, and so many tried.
OVERSTATED_MARGIN_SHARE, RECENT_TOUCH_POINTS, MOST_MISLED_ROUNDS = 0.1, 5, 12

# --- Bidding: the decomposition. A share is one of the gap asked for, in money, unless it says otherwise. ---

COLUMNS_PER_STEP, RECENT_MASTER_SOLUTIONS = 25, 3
MASTER_ROUNDS, PRICING_ROUNDS = 40, 6
# Dual smoothing: new multipliers are tried this far from the best known ones, towards the master's.
SMOOTHING_STEP = 0.25
# That step grows by this factor if the estimate falls by this share of what the master has promised.
SMOOTHING_GROWTH, SMOOTHING_KEPT_SHARE = 2, 0.5
# A broken limit costs so many times the dearest price in the master, and grows by this factor up to this.
PENALTY_PER_PRICE, PENALTY_GROWTH, MOST_PENALTY = 20, 10, 1e8
# While the best day is far below the master, work is no finer than this share of that distance: the working gap.
WORKING_SHARE = 0.25
# The multipliers are good enough within this share of the room that the gap leaves, but within these shares at best.
MASTER_ROOM_SHARE, MASTER_FINEST_SHARE, MASTER_WORKING_SHARE = 0.25, 0.02, 0.1
# Within this share of the master, a day is worth proving as it is.
NEAR_DAY_SHARE = 0.65
# Pricing goes on while it adds this share of the working gap.
PRICING_GAIN_SHARE = 0.2
# The subproblems' proofs may use this share of the room, if that is above the second share, or else of the working gap.
PROOF_ROOM_SHARE, LEAST_ROOM_SHARE, PROOF_WORKING_SHARE = 0.3, 0.03, 0.2
# A proof goes on with its box unless its margin must shrink by more than this factor.
MARGIN_REUSE = 1.1
# Where the gap is just missed, up to this share of the steps are proven again, with this share of their margins.
MOST_SHARPENED_SHARE, SHARPER_MARGIN_SHARE = 0.7, 0.15
# They must hold so many times what is missing.
SHARPENING_RESERVE = 1.15
# A Benders cut must add this share, or the second where the plan gave no day at all, and is proven to the first.
CUT_SHARE, FEASIBILITY_CUT_SHARE = 0.1, 1e-4
# The windows' MILPs may use this share of the room. Their node limits start and end here, on at most so many binaries.
WINDOW_ROOM_SHARE = 0.95
SECONDS_TO_TAKE_PATTERNS = 1.0
FIRST_WINDOW_NODES, MOST_WINDOW_NODES, MOST_WINDOW_BINARIES = 500, 8_000, 500

# --- Bidding: small markets ---

# A step's patterns are listed if it has at most so many systems to solve, and so many patterns are left for an LP.
MOST_VERTICES, MOST_PATTERNS_TRIED = 2_000, 150
MOST_JOINT_STATES, MOST_PATTERNS_IN_A_TREE = 10**7, 6_000
# Planes meet in no point below this. A limit with less room than the second may leave prices without a bound.
LEAST_SINGULAR_VALUE, RAY_ROOM_MW = 1e-11, 1e-4
# Trees are grown for so many models, each to so many nodes. A binary is whole within the third.
SMALL_MARKET_ROUNDS, SMALL_MARKET_NODES, WHOLE_NUMBER = 6, 120, 1e-7
# Then HiGHS gets so many nodes.
SMALL_MARKET_MILP_NODES = 2_000
# Every so many nodes are rounded to a day, which is scheduled if it promises this share of the gap asked for.
NODES_PER_DIVE, WORTH_SCHEDULING_SHARE = 20, 0.25

# --- Bidding: the primal heuristics ---

FIRST_DAY_GAP = 0.01
# The pattern MILP: its share of the gap, its nodes, the Benders planes in each disjunct, and the widest pool per step.
PATTERN_MILP_GAP_SHARE, PATTERN_MILP_NODES, PLANES_PER_DISJUNCT, WIDE_POOL = 0.1, 200, 8, 4
# A disjunct holds the lines that came this close to their limit, or that a choice overloaded by this much.
LINE_MET_MW, LINE_OVERLOAD_MW = 1e-6, 1e-4
# A choice is scheduled if it promises this share more, and ends the rounds if it then falls short by less than this.
CHOICE_GAIN_SHARE, CHOICE_SHORTFALL_SHARE, CHOICE_ROUNDS = 0.05, 0.1, 12
# A day of more than so many windows gets a MILP for each, with so many new patterns per step and so many tries.
FEWEST_CHOICE_WINDOWS, CHOICE_WINDOW_STEPS, WINDOW_POOL, WINDOW_CHOICE_ROUNDS = 5, 8, 3, 3
# The ramp heuristic runs while the best day is this share below the master, in windows whose regret is above it too.
RAMP_GAP_SHARE = 0.5
# It runs again once the best day or the estimate has moved by this share.
RAMP_NEWS_SHARE = 0.4
RAMP_WINDOW_STEPS, RAMP_PASSES, RAMP_KNOWN_PATTERNS, RAMP_ROUNDS = 3, 4, 6, 4
# A pass must close this share of the distance to the master.
RAMP_PASS_GAIN_SHARE = 0.1
# A window is searched again once an output in or beside it has moved by this share of that unit's peak.
RAMP_RETRY_SHARE = 0.02
RAMP_PAD_MW, RAMP_LEAST_MOVE_MW, RAMP_LEAST_GAIN = 1e-8, 1e-3, 1e-7

# --- Bidding: the order of the stages ---

# The search ends after so many rounds that each leave this share of the gap.
IDLE_ROUNDS, IDLE_ROUND_SHARE = 3, 0.97
MULTIPLIER_ROUNDS = 3
# Multipliers are found again if proofs raise the estimate by this share of the working gap, or if that gap halves.
STALE_ESTIMATE_SHARE, FINER_WORK_SHARE = 0.1, 0.5
# A wider pool earns another round if it brings the best day within this share of the estimate.
WORTH_PROVING_SHARE = 0.95
