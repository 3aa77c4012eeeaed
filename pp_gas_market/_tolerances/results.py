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
