"""The paper's table of profits by kind of demand response, on the synthetic 118-bus case.

With --quick, it tries one coupon, and takes the first offers that it finds.
"""

import sys

import pandas as pd

import pp_gas_market as gm

QUICK = "--quick" in sys.argv
OPTIONS = {"gap": 1, "validate": False, "workers": 1} if QUICK else {"gap": 0.005}
# Illustrative, with one scenario per coupon. Coupon 0 is the day without coupons.
response = gm.coupon_response(range(6), [0, 0.06, 0.10, 0.125, 0.14, 0.15], 0)[: 2 if QUICK else 6]
table = {}
for title, vpp in [("no VPP", False), ("interruptible VPPs", True)]:
    study = gm.choose_coupon(*gm.networks.ieee118(vpp), response, offer_cap=100, **OPTIONS)
    table[title] = study.table[["expected_profit", "bound"]]
print(pd.concat(table, axis=1).round().to_string())
