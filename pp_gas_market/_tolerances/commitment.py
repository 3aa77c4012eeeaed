"""For the least-cost commitment."""

# A share of the gap is left for what the master does not know yet: flow limits, true squares and the gas physics.
COMMITMENT_MILP_GAP_SHARE = 0.95
# A bidding run settles its commitment to this gap at least, in at most this share of its time.
COMMITMENT_GAP_FOR_BIDDING, COMMITMENT_TIME_SHARE = 1e-3, 0.35
# A MILP gets this share of the time that is left, so that its commitment can still be dispatched.
COMMITMENT_MILP_TIME_SHARE = 0.8
# A neighbourhood frees this share of the states, those of least regret. It gets this gap, and so many nodes.
NEIGHBOURHOOD_SHARE, NEIGHBOURHOOD_GAP, NEIGHBOURHOOD_NODES = 0.14, 2e-5, 30
# Without a time limit: the nodes of one MILP, and the rounds, of which a small master gets more.
COMMITMENT_NODES = 20_000
LEAST_COMMITMENT_ROUNDS, MOST_COMMITMENT_ROUNDS, COMMITMENT_ROUND_STATES = 12, 200, 5000
# The relaxation's duals are exact to about this share of the cost.
REGRET_NOISE_SHARE = 1e-7
REGRET_BISECTIONS = 60
FRACTIONAL = 1e-6
# Gas off the plan costs so many times the dearest price. A cut must add this share of the gap, and is proven to that.
OFF_PLAN_PER_PRICE = 10
COMMITMENT_CUT_GAP_SHARE = 0.1
# The utility is warned if a new commitment of its rivals takes this share of its profit.
RECOMMITMENT_LOSS_SHARE = 0.05
