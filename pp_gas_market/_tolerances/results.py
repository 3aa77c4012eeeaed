"""For results, their check and the re-clearing."""

# --- Results ---

# Rounding noise between a value and its bound is no gap.
NO_GAP_EUR, NO_GAP_SHARE = 1e-6, 2e-8
# The check of a result allows the first, absolute and as a share of a limit. A flow may also be off by the second share
# of all that the step's buses draw and feed.
CHECK, CHECK_THROUGHPUT_SHARE = 1e-5, 1e-8
# A flow is its angles' difference times a susceptance, so that a very stiff branch turns their rounding into MW.
# The check allows for this share of the largest angle, but for no more than so many MW.
CHECK_ANGLE_ROUNDING, CHECK_MOST_ROUNDING_MW = 2e-15, 0.01
# It works out the flows of so many pairs of outage and branch at a time.
CHECK_PAIRS_PER_BATCH = 20_000
# A sum of money may be off by this share of the step's revenue too.
CHECK_MONEY_ROUNDING = 1e-12
# A junction may be out of balance by this much more, which matters only in a net that is almost at rest.
CHECK_LEAST_KG_PER_S = 1e-9
# A bound may be on the wrong side of its day by this share of all the money that changes hands.
CHECK_BOUND_SHARE = 1e-4
# A "feasible" result names the fewest steps that hold this share of its gap.
NAMED_GAP_SHARE = 0.8

# --- The replay ---

# It scales power so that the buses draw and feed about this much, and money as bidding does.
REPLAY_TURNOVER = 1e4
# It solves to the first of these at which HiGHS finds a solution.
REPLAY_FEASIBILITY = (1e-9, 5e-8)
# It adds this to the utility's scaled offers to break ties: 3e-8 of a typical price.
REPLAY_TIE_BREAK = 1e-6
# It finds the lowest prices by forcing in this share more of the utility's output, and no less than the second in all.
REPLAY_TIP_SHARE, REPLAY_LEAST_TIP = 1e-8, 1e-7
# A limit after an outage gets its row once it is broken by this much, in those units.
REPLAY_OVERLOAD = 2e-9
# Its first guess on quadratic curves gives every block this square at least, and a limit, and meets rows to the third.
GUESS_LEAST_SQUARE, GUESS_NO_LIMIT, GUESS_RESIDUAL = 1e-9, 1e7, 1e-5
# It takes so many Newton steps in each of so many rounds, after each of which so many overloaded branches join.
GUESS_NEWTON_STEPS, GUESS_ROUNDS, GUESS_NEW_LIMITS = 60, 12, 5
# This much, and this share, on the diagonal keep a Newton step finite where no block responds.
GUESS_RIDGE, GUESS_RIDGE_SHARE = 1e-6, 1e-13
# A replayed day is the planned one if no output is further from it than this share of the unit's size.
REPLAY_AS_PLANNED_SHARE = 2e-4
# Offers survive a replay that earns all but this share of their profit.
REPLAY_LOSS_SHARE = 0.005
# Offers earn less on the true curves than on blocks if they lose this share.
TRUE_CURVE_LOSS_SHARE = 1e-4
# A gain below this share of the system's cost is rounding, of which the summary gives no shares.
LEAST_GAIN_SHARE = 1e-6
# The gain is also replayed with all loads lower and higher by this share.
DEMAND_ERROR_SHARE = 0.02

# --- Delivery ---

# The gas net's switches are searched unless curtailment is within this share of its bound.
DELIVERY_GAP = 1e-4
# An output that moves by less than this, absolute and as a share, is as cleared.
DELIVERY_NOISE = 1e-6
# The cheapest wells may add this share to the cost of the day through curtailment.
DELIVERY_LOSS_SHARE = 1e-6
# A MW of departure costs so many times the curtailment of its gas.
DEPARTURE_PRICE = 1e3
# A departure is blamed on the gas if that bears this share of its price, and on the limits with a dual above this.
DEPARTURE_BLAME_SHARE, DEPARTURE_HOLDING_DUAL = 0.01, 1.0

# --- The time limit ---

# The last stages are rehearsed after this share of it, or sooner after this share of what the search has.
REHEARSAL_TIME_SHARE, REHEARSAL_SEARCH_SHARE = 0.5, 0.9
# So many times their own time is then held back.
REHEARSAL_MARGIN = 1.3
# Until then, so many times the time to the first day is held back.
UNREHEARSED_PER_FIRST_DAY = 2
# What may be cut short among them, such as the repair of offers, may use this share of what is held back.
OPTIONAL_STAGES_SHARE = 0.5
