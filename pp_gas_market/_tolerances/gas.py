"""For the gas net's model, its solvers and its prices."""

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
# The same for second derivatives, which only steer a search.
CURVATURE_STEP = 1e-3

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
HULL_PIPE_TANGENTS, HULL_FUEL_TANGENTS, HULL_MASS_TANGENTS = 4, 9, 3
# A range of potentials thinner than this gets a flat line, and a ratio that leads below this Z is relaxed.
THINNEST_CHORD = 1e-6
HULL_LEAST_Z = 0.3
# Each flow's first range is found by bisection, from this flow down.
LARGEST_FLOW, FLOW_BISECTIONS = 1e7, 40
# Interval arithmetic pads each range by the first share, and ends when none moves by the second share plus the third.
IMPLIED_PAD, IMPLIED_SHARE, IMPLIED_CHANGE = 1e-9, 1e-4, 1e-7
IMPLIED_ROUNDS = 2000
# It rules out a switch's position that is missed by more than this.
IMPLIED_WHOLE = 1e-4
# A box is settled once its point meets each law to the first, and each switch to the second.
BOX_EXACT, BOX_INTEGRAL = 1e-5, 1e-6
# Bound tightening takes so many flows in a box. At the root it has more rounds, and takes every column of a small net.
TIGHTENED_PER_BOX, ROOT_ROUNDS, SMALL_NET_LINKS = 8, 3, 200
# It skips a range that is narrower than the first, and a bound that a solution has reached to within the second share.
NARROWEST_TIGHTENED, REACHED_SHARE = 1e-3, 0.02
# Narrower ranges are not split. A ratio is split no nearer to its ends than a share, and its error weighs so much more.
NARROWEST_FLOW, NARROWEST_RATIO = 1e-2, 1e-4
RATIO_SPLIT_SHARE, RATIO_ERROR_WEIGHT = 0.2, 1e3

# --- Gas: the search for many switches ---

# A step with more free switches than this is searched by alternating directions instead of MILPs.
MANY_SWITCHES = 8
# It makes so many LPs. With a proof beside it, it makes more: as many as this work in LPs times links, within a range.
SWITCH_LPS = 500
SWITCH_WORK, SWITCH_LPS_WITH_PROOF = 2_500_000, (1000, 4000)
# What a unit of each costs at first, where a missed squared pressure at a switch costs 1: a missed flow or bar at a
# switch, a law's slack, a flow's move, and the day's dearest column.
SWITCH_FLOW_WEIGHT, SWITCH_LAW_WEIGHT, SWITCH_DAMPING, SWITCH_DEAREST_COST = 10.0, 3.0, 0.01, 1e4
# The costs fade by this factor whenever the weights rise.
SWITCH_COST_FADE = 0.95
# Where costs matter it starts again so many times, in at most this share of the time that is left.
SWITCH_RESTARTS, SWITCH_RESTART_SHARE = 2, 0.5
# If the weighted misses fall by less than a share, their weights rise by a factor from this range, up to a cap.
SWITCH_STALL_SHARE, SWITCH_WEIGHT_RISE, SWITCH_MOST_WEIGHT = 0.1, (1.6, 2.4), 1e4
SWITCH_DAMPING_RISE, SWITCH_DAMPING_FALL, SWITCH_MOST_DAMPING = 2.0, 1.3, 100.0
# A position holds the LP back if its duals exceed this. A law does so beyond this share of its weight.
SWITCH_STRAIN, SWITCH_LAW_STRAIN = 0.1, 0.1
# The sequential LP goes on from its flow with this trust region.
SWITCHED_RADIUS = 1.0

# --- Gas: the proof on a region ---

# It gets a turn after so many LPs of the search, and this share of their work.
LPS_PER_PROOF_TURN, REGION_WORK_SHARE = 20, 1.0
# It looks at so many passive parts, and at so many regions around each. It first seeks a flow there, with so many LPs.
SUSPECTS, OPEN_RINGS, REGION_SEARCH_LPS = 3, 3, 40
# Regions are alike if they differ in this share of their nodes.
REGION_LIKENESS = 0.2
# The hull is restated up to so many times, for so many rounds of interval arithmetic, while a range loses this share.
PROPAGATIONS, PROPAGATION_ROUNDS, NARROWING_SHARE = 10, 50, 0.1
# Flows are in series if a random circulation makes them this alike. The shift makes its equations regular.
SERIES_ALIKE, SERIES_SHIFT = 1e-5, 1e-11
# Each round cuts so many flows, of those with this share of the largest error.
CUT_ROUNDS, CUTS_PER_ROUND, CUT_ERROR_SHARE = 20, 20, 0.1
# A box is halved instead if its height terms hold more than this share of the point's errors.
HEIGHT_ERROR_SHARE = 0.2
# The MILP's limit on nodes doubles from the first to the second.
PIECE_NODES, PIECE_MOST_NODES = 500, 4000
# How many LPs the other work counts as.
LPS_PER_PROPAGATION, LPS_PER_BINARY = 3, 1
