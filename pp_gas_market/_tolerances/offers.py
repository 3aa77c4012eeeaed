"""For turning days into offers."""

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
