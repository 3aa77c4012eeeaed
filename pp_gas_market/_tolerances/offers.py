"""For turning days into offers. A typical price is the median of the units' marginal costs."""

from math import inf

# --- The form of an offer ---

# A value within this share of a tick lies on it. Multiples of a tick are rounded to so many decimals.
ON_TICK, TICK_DECIMALS = 1e-9, 12
# No staircase has more blocks than this, nor a smaller one than this share of the unit's range.
MOST_BLOCKS, LEAST_BLOCK_SHARE = 24, 1e-7
# An offer keeps this share of a typical price away from a tie, and this share of its output, or this much.
PRICE_STEP_SHARE = 3e-5
WITHHELD_SHARE, LEAST_WITHHELD_MW = 5e-5, 1e-6
# Two of the utility's prices tie within this share of that step.
TIED_STEP_SHARE = 0.05
# Blocks can stand in for each other if their effects on the binding lines agree within this.
TIED_SENSITIVITY = 1e-3

# --- Price-setting staircases ---

# A quadratic cost of the utility's own counts as so many blocks.
OWN_COST_BLOCKS = 5
# Without scenarios, shapes `(eta, firm_eta)` are tried in turn, until one loses less than this share.
FORECAST_SHAPES = ((0.002, 0.2), (1e-4, 1e-4), (0.002, inf))
ACCEPTED_LOSS_SHARE = 1e-3
# These factors on the loads, with these weights, decide the price of output beyond the plan.
BUSIER_DAYS = ((1.02, 0.8), (1.05, 0.2))
REPAIR_SWEEPS, SECONDS_TO_REPAIR = 4, 0.5

# --- Trials ---

# A trial adds this to the utility's scaled prices, and this share, or this much, to its outputs.
OFFER_TIE_BREAK = 1e-5
TRIAL_TIP_SHARE, TRIAL_TIP_MW = 1e-8, 3e-7
# Where it also buys, all its tips are in proportion, and the largest is at least this.
LARGEST_TRADE_TIP_MW = 1e-6
# A limit may be broken by this much, and this share of it, which is within the check of a result.
LIMIT_ROOM = 3e-6
# A step that does not clear counts as an excess of so many times the utility's whole day.
UNCLEARED_EXCESS = 1.0
# A limit that must hold costs so many typical prices per MW.
FIRM_PENALTY_PER_PRICE = 1e6

# --- The best response of one unit ---

# All residual demands of one sweep get about so many clearings, and each between these numbers.
TRACING_WORK, CLEARINGS_PER_TRACE = 30_000, (10, 80)
# Outputs within this share are the same, and a piece is flat within this scaled price.
SAME_OUTPUT_SHARE, FLAT_PRICE = 1e-6, 1e-6
# The grid takes about so many points from the scenarios, which are sought at so many places on each piece.
GRID_POINTS, LEAST_POINTS_PER_SCENARIO, POINTS_PER_PIECE = 60, 1, 4
# What a change costs per MW, and a block per MW of the unit's range, as shares of a typical price.
CHANGE_COST_SHARE, BLOCK_COST_SHARE = 1e-4, 1e-6
# Rounds of weights for the worst scenarios. The others keep this weight, so that their offers are not left to chance.
RISK_ROUNDS, TIE_WEIGHT = 8, 1e-3
SELECTION_ROUNDS = 30

# --- Scenarios ---

# So many scenarios give plans, to this gap. They, and the offers, may take these shares of a time limit.
MOST_PLANS, PLAN_GAP = 6, 0.003
PLANS_TIME_SHARE, OFFERS_TIME_SHARE = 0.25, 0.6
# All plans together give each step so many staircases to start from.
MOST_FIRST_TRIALS = 24
# In the first sweep, a broken limit costs so many typical prices per MW in all scenarios together.
SOFT_PENALTY_PER_PRICE = 20.0
# Sweeps end once one gains less than the larger of this share of the gap and this share of the objective.
SWEEP_GAIN_SHARE, LEAST_SWEEP_GAIN = 0.1, 1e-5
# Without a time limit, no sweep begins after so many residual demands, unless there are no offers yet.
MOST_SWEEPS, SWEEP_WORK = 8, 1_500
# A selection tries so many days, while the operator of the final check finds that they break a limit.
SECOND_OPINIONS = 4
# Plain staircases have so many levels over a range, and others this share of it apart near what clears.
PLAIN_LEVELS, PLAIN_STRIDE_SHARE = 9, 0.01
# Sweeps also end this share of the gap below the plans. Bounds aim for the gap if the offers leave this share of it.
ENOUGH_GAP_SHARE, REACHABLE_SHARE = 0.2, 0.9
# Days whose outputs agree to so many decimals get the same gas. A step lacks gas if it is short by so many GJ/h.
SAME_GAS_DAY_DECIMALS, LEAST_LACKING_HEAT = 6, 1e-6
# A cut against such a step keeps this share of the heat to spare, times this factor for each failure.
GAS_CUT_MARGIN_SHARE, GAS_MARGIN_GROWTH = 1e-4, 3.0
# So many bisections find the share of such a day that the gas stores can serve.
STORE_BISECTIONS = 4

# --- Supply ---

# Gas is supplied at the wells' prices if that loses no more than this share of the profit, and this much.
SUPPLY_LOSS_SHARE, SUPPLY_LOSS = 1e-7, 1e-9
SECONDS_TO_SUPPLY = 0.5
