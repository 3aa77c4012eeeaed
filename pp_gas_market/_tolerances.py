"""The solvers' tolerances, fractions and limits on work, in one place.

A tolerance says when two numbers count as the same, and so is part of what "proven" means. A fraction or a limit on
work only steers a search: another value may change the time, and the gap that is reached, but no bound becomes untrue.
Limits on work are counts, not seconds, so that a run without a time limit is repeatable. A number that only scales a
row, or keeps a divisor from zero, stays beside its formula.
"""

# --- Results ---

# Rounding noise between a value and its bound is no gap.
NO_GAP_EUR, NO_GAP_SHARE = 1e-6, 2e-8
# The check of a result allows the first, absolute and as a share of a limit. A flow may also be off by the second share
# of all that the step's buses draw and feed.
CHECK, CHECK_THROUGHPUT_SHARE = 1e-5, 1e-8
# A flow is its angles' difference times a susceptance, so that a very stiff branch turns their rounding into MW.
# The check allows for this share of the largest angle, but for no more than so many MW.
CHECK_ANGLE_ROUNDING, CHECK_MOST_ROUNDING_MW = 2e-15, 0.01
# A sum of money may be off by this share of the step's revenue too.
CHECK_MONEY_ROUNDING = 1e-12
# A junction may be out of balance by this much more, which matters only in a net that is almost at rest.
CHECK_LEAST_KG_PER_S = 1e-9
# A bound may be on the wrong side of its day by this share of all the money that changes hands.
CHECK_BOUND_SHARE = 1e-4
# The re-clearing adds this to the utility's scaled offers to break ties, and solves to the second.
REPLAY_TIE_BREAK, REPLAY_FEASIBILITY = 1e-6, 1e-9
# A "feasible" result names the fewest steps that hold this share of its gap.
NAMED_GAP_SHARE = 0.8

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

# --- Quadratic costs as chords ---

CHORD_ROUNDS = 300
# Marginal costs are resolved to this, in the objective's units per unit of the column, from a start within this range.
FINEST_SLOPE = 1e-6
FIRST_SLOPE_RANGE = (1e-3, 1e3)
# The chords on each side of a centre end at these multiples of the present resolution. The last has no end.
CHORD_ENDS = (0.0, 1, 2, 4, 16, 256, 16_384, 1e8)
# While the solution stays within so many resolutions of the centre, the chords shrink by this factor.
CHORD_NEAR, CHORD_REFINEMENT = 4.0, 6.0
# HiGHS cannot tell a move this small from none, which on a very steep curve ends the refinement early.
CHORD_NOISE = 1e-7

# --- Bounds and cuts from the gas physics ---

# Work is counted in LPs times links. An LP is all overhead below the first size, and slower per link above the second.
GAS_BOUND_WORK, GAS_INFEASIBILITY_WORK = 2_000_000, 400_000
SMALL_GAS_NET_LINKS, LARGE_GAS_NET_LINKS = 40, 400
GAS_STEPS_PER_ROUND, GAS_BOXES_PER_TURN = 8, 4
# The steps' searches together may stop this share of the gap short.
GAS_CUTOFF_SHARE = 0.3
# A Benders cut drops slopes below this, leaves this share of room to deliver, and is proven in so many boxes.
NO_CUT_SLOPE = 1e-5
CUT_ROOM = 1e-7
BOXES_PER_CUT = 16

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

# --- Bidding: scales and tolerances. Money is scaled so that a typical price is this. ---

TYPICAL_PRICE = 32.0
# Prices come from LP bases that are exact to far more digits. A line's price is none below the second.
SAME_PRICE, NO_LINE_PRICE = 2e-6, 2e-8
# Patterns, columns and rows that agree to so many decimals are the same.
PATTERN_DECIMALS, COLUMN_DECIMALS, PLANE_DECIMALS, PARALLEL_ROW_DECIMALS = 5, 6, 7, 9
SAME_MULTIPLIER = 1e-9
SAME_PROFIT = 1e-6
# A line is at its limit within this, and a flow that no dispatch changes by more has no price.
AT_LIMIT_MW = 1e-7
# Every range and cut that comes from an LP is widened by this, and by this share, beyond HiGHS's own tolerances.
PAD, PAD_SHARE = 1e-5, 1e-7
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
# It needs a move of this much, and a gain of this share, and starts only once from outputs alike to so many decimals.
LEAST_MOVE_MW, LEAST_GAIN_SHARE, START_DECIMALS = 1e-6, 1e-5, 1
# Bound tightening skips a bound that some solution has come this close to, as a share of its range.
NEAR_BOUND_SHARE = 0.05
# It gives way to a MILP at so few binaries, or after a slow round for every so many. A slow round leaves this share.
FEW_BINARIES, BINARIES_PER_SLOW_ROUND, SLOW_ROUND_SHARE = 14, 30, 0.93
BOX_ROUNDS = 12
# A MILP's node limit starts here and grows by this factor. Work is nodes times binaries, counted as so many at least.
FIRST_NODE_LIMIT, NODE_LIMIT_GROWTH = 300, 4
MOST_NODES = 10**9
SUBPROBLEM_WORK, LEAST_COUNTED_BINARIES = 500_000, 10
PROOF_MILP_FEASIBILITY = 1e-8

# --- Bidding: the decomposition. A share is one of the gap asked for, in money, unless it says otherwise. ---

COLUMNS_PER_STEP, RECENT_MASTER_SOLUTIONS = 25, 3
MASTER_ROUNDS, PRICING_ROUNDS = 40, 6
# Dual smoothing: new multipliers are tried this far from the best known ones, towards the master's.
SMOOTHING_STEP = 0.25
# A broken limit costs so many times the dearest price in the master, and grows by this factor up to this.
PENALTY_PER_PRICE, PENALTY_GROWTH, MOST_PENALTY = 20, 10, 1e8
# While the best day is far below the master, work is no finer than this share of that distance: the working gap.
WORKING_SHARE = 0.25
# The multipliers are good enough within this share of the room that the gap leaves, but within these shares at best.
MASTER_ROOM_SHARE, MASTER_FINEST_SHARE, MASTER_WORKING_SHARE = 0.25, 0.02, 0.1
# Pricing goes on while it adds this share of the working gap.
PRICING_GAIN_SHARE = 0.2
# The subproblems' proofs may use this share of the room, if that is above the second share, or else of the working gap.
PROOF_ROOM_SHARE, LEAST_ROOM_SHARE, PROOF_WORKING_SHARE = 0.75, 0.03, 0.2
# A proof goes on with its box unless its margin must shrink by more than this factor.
MARGIN_REUSE = 1.1
# A Benders cut must add this share, or the second where the plan gave no day at all, and is proven to the first.
CUT_SHARE, FEASIBILITY_CUT_SHARE = 0.1, 1e-4
# The windows' MILPs may use this share of the room. Their node limits start and end here, on at most so many binaries.
WINDOW_ROOM_SHARE = 0.95
SECONDS_TO_TAKE_PATTERNS = 1.0
FIRST_WINDOW_NODES, MOST_WINDOW_NODES, MOST_WINDOW_BINARIES = 500, 8_000, 500

# --- Bidding: the primal heuristics ---

FIRST_DAY_GAP = 0.01
# The pattern MILP: its share of the gap, its nodes, the Benders planes in each disjunct, and the widest pool per step.
PATTERN_MILP_GAP_SHARE, PATTERN_MILP_NODES, PLANES_PER_DISJUNCT, WIDE_POOL = 0.1, 200, 8, 4
# A disjunct holds the lines that came this close to their limit, or that a choice overloaded by this much.
LINE_MET_MW, LINE_OVERLOAD_MW = 1e-6, 1e-4
# A choice is scheduled if it promises this share more, and ends the rounds if it then falls short by less than this.
CHOICE_GAIN_SHARE, CHOICE_SHORTFALL_SHARE, CHOICE_ROUNDS = 0.05, 0.1, 12
# The ramp heuristic runs while the best day is this share below the master, in windows whose regret is above it too.
RAMP_GAP_SHARE = 0.5
RAMP_WINDOW_STEPS, RAMP_PASSES, RAMP_KNOWN_PATTERNS, RAMP_ROUNDS = 3, 4, 6, 4
# A pass must close this share of the distance to the master.
RAMP_PASS_GAIN_SHARE = 0.1
RAMP_PAD_MW, RAMP_LEAST_MOVE_MW, RAMP_LEAST_GAIN = 1e-8, 1e-3, 1e-7

# --- Bidding: the order of the stages ---

# The search ends after so many rounds that each leave this share of the gap.
IDLE_ROUNDS, IDLE_ROUND_SHARE = 3, 0.97
MULTIPLIER_ROUNDS = 3
# Multipliers are found again if proofs raise the estimate by this share of the working gap, or if that gap halves.
STALE_ESTIMATE_SHARE, FINER_WORK_SHARE = 0.1, 0.5
# A wider pool earns another round if it brings the best day within this share of the estimate.
WORTH_PROVING_SHARE = 0.95

# --- Bidding: the offers ---

# Each unit withholds one of these shares of its plan, until no more than this share of the profit is lost.
WITHHELD_SHARES, ACCEPTED_LOSS_SHARE = (1e-4, 1e-4 / 20), 1e-3
# Then it tries so many times the first share towards the inside of its pattern, whose corners this price finds.
INSIDE_STRIDES, CORNER_PRICE = (1, 10), 1e5
# The cheap block is offered at cost if that is this share below the LMP.
COST_MARGIN_SHARE = 1e-3
# Gas is supplied at the wells' prices if that loses no more than this share of the profit, and this much.
SUPPLY_LOSS_SHARE, SUPPLY_LOSS = 1e-7, 1e-9
SECONDS_TO_SUPPLY = 0.5

# --- Gas: the model ---
# Flows count in hundredths of the net's demand, and squared pressures in thousandths of the highest one named.

# A squared pressure is taken as at least the first under a root, and is at least the second behind a link's ratio.
LEAST_SQUARE = 1e-6
LEAST_INLET_SQUARE = 1e-3
# Assumptions on heights: one link's climb at most halves the squared pressure, and in the hull takes at most a third
# of the potential. Natural gas would need a climb of over a kilometre in one link to break either.
INLET_HEADROOM = 2.0
HULL_INLET_HEADROOM = 1.5
# A pump's flow counts as reversed beyond this.
REVERSE_FLOW = 1e-7
# Laws are differentiated by central differences of this relative width. HiGHS ignores any smaller slope.
DERIVATIVE_STEP = 1e-6
LEAST_SLOPE = 1e-9

# --- Gas: sequential LP ---

# An equation holds within this. The search ends once its trust region holds back less than this share of the cost, or
# of the least cost that counts, and once quadratic costs are resolved to this slope.
GAS_RESIDUAL = 1e-6
SLP_NEGLIGIBLE_GAIN = 1e-8
SLP_LEAST_COST = 1e3
SLP_PRICE_RESOLUTION = 1e-4
SLP_ITERATIONS = 150
# The first iterations have no trust region. Those that choose switches are MILPs, with a gap and a limit on nodes.
SLP_FREE_ITERATIONS = 3
SLP_SWITCHING_ITERATIONS = 12
SLP_MIP_GAP = 1e-5
SLP_MIP_NODES = 200
# A pipe's first secant reaches this far to each side, and each later one this share of the last move.
SLP_FIRST_SECANT = 20.0
SLP_SECANT_SHARE = 0.25
# A step's trust region shrinks if the linearisation's error is worth more than the first share of the gain at its
# edge, or, without a gain, if the error has not fallen to the second. It grows below the third.
TRUST_POOR_SHARE, TRUST_ERROR_SHARE, TRUST_GOOD_SHARE = 0.4, 0.5, 0.1
TRUST_SHRINK, TRUST_GROWTH = 0.4, 2.0
TRUST_LEAST_RADIUS = 1e-6
TRUST_EDGE = 0.999
# A slack costs so many times the dearest column. If it changes by less than a share for some iterations, that rises.
SLACK_PENALTY = 10.0
SLACK_STALL_SHARE, SLACK_PATIENCE = 0.01, 3
SLACK_PENALTY_RISE, SLACK_PENALTY_RISES = 30.0, 2
# At the highest cost the search goes on only while each fall of the slacks is so many times the last.
SLACK_PACE = 1.5
# The preferences among equally cheap states weigh this share of the median cost, but no less than the second.
PREFERENCE_SHARE, LEAST_PREFERENCE = 1e-7, 1e-5
# So much more demand everywhere steers the duals that cuts and multipliers use, if it needs no more slack than this.
DUAL_NUDGE, DUAL_NUDGE_SLACK = 1e-5, 1e-9

# --- Gas: prices ---

# A limit binds within the first, plus the second times its size. A flow within the first is idle.
BINDING, BINDING_SHARE = 1e-6, 1e-8
# A unit of demand that moves a variable by less than this does not move it. The LPs ask for so many units, which
# brings HiGHS's own tolerance down to the same.
NO_EFFECT = 1e-9
PRICED_DEMAND = 100.0
# The half-width of a pipe's secant, which keeps an idle pipe's slope above zero.
PRICE_SECANT = 1e-2
# A step has no prices if a flow's reduced cost is left above this share of the largest price, or of the least
# price per GJ that counts. What is left goes on the curved columns rather than the others, by this factor.
STATIONARY_SHARE, LEAST_PRICE_SCALE = 1e-2, 0.1
STRAIGHT_REACH = 100.0
# A switch is tried where prices across it differ by this share, with so many Newton steps to this residual.
SAME_PRICE_SHARE = 1e-6
SWITCH_NEWTON_STEPS, SWITCH_RESIDUAL = 8, 1e-5
# Prices may take this long beyond the time limit.
PRICING_SECONDS = 0.5

# --- Gas: the hull, and spatial branch and bound ---

# Each row of the hull is moved outwards by the first, for rounding, and each tightened bound by the second.
HULL_MARGIN = 1e-7
TIGHTENED_MARGIN = 1e-4
HULL_PIPE_TANGENTS, HULL_FUEL_TANGENTS = 4, 9
# A range of potentials thinner than this gets a flat line, and a ratio that leads below this Z is relaxed.
THINNEST_CHORD = 1e-6
HULL_LEAST_Z = 0.3
# Each flow's first range is found by bisection, from this flow down.
LARGEST_FLOW, FLOW_BISECTIONS = 1e7, 40
# Interval arithmetic pads each range by the first share, and ends when none moves by the second share plus the third.
IMPLIED_PAD, IMPLIED_SHARE, IMPLIED_CHANGE = 1e-9, 1e-4, 1e-7
IMPLIED_ROUNDS = 2000
# A box is settled once its point meets each law to the first, and each switch to the second.
BOX_EXACT, BOX_INTEGRAL = 1e-5, 1e-6
# Bound tightening takes so many flows in a box. At the root it has more rounds, and takes every column of a small net.
TIGHTENED_PER_BOX, ROOT_ROUNDS, SMALL_NET_LINKS = 8, 3, 200
# It skips a range that is narrower than the first, and a bound that a solution has reached to within the second share.
NARROWEST_TIGHTENED, REACHED_SHARE = 1e-3, 0.02
# Narrower ranges are not split. A ratio is split no nearer to its ends than a share, and its error weighs so much more.
NARROWEST_FLOW, NARROWEST_RATIO = 1e-2, 1e-4
RATIO_SPLIT_SHARE, RATIO_ERROR_WEIGHT = 0.2, 1e3
