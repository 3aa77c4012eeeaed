"""The four six-bus cases of Cui et al. (2016). docs/paper.md sets the figures beside the paper's.

With --quick, it asks for a wide gap and tries few coupons.
"""

import sys

import pandas as pd

import pp_gas_market as gm

QUICK = "--quick" in sys.argv
OPTIONS = {"offer_cap": 100} | ({"gap": 0.5, "workers": 1} if QUICK else {"gap": 1e-4})


def show(title, net, gas_net):
    result = gm.optimize_offers(net, gas_net, **OPTIONS)
    print(
        f"{title:<42}profit {result.profit:>9,.0f}   gap {result.gap:.2%}   physics passed: {result.validation.passed}"
    )
    return result


plain = show("1. No demand response", *gm.networks.six_bus(vpp=False))
for hour in (17, 19):
    output, lmps = (plain.power[key].loc[hour - 1].round(2).tolist() for key in ("res_gen.p_mw", "res_bus.lam_p"))
    print(f"   hour {hour}: G1 to G5 {output} MW, LMPs {lmps}")
taylor = gm.optimize_offers(*gm.networks.six_bus(vpp=False), gas_model="taylor", validate=False, **OPTIONS)
error_bar = gm.validate_gas(taylor).max_pressure_error_bar
print(f"   the paper's gas model: profit {taylor.profit:,.0f}, pressures up to {error_bar:.1f} bar from pipeflow's")
usual = show("2. Interruptible VPPs", *gm.networks.six_bus())
for vpp in (True, False):
    net, gas_net = gm.networks.six_bus(vpp)
    gas_net.market_profiles["sink.mdot_kg_per_s"] *= 1.2
    show(f"   residential gas x 1.2, {'with' if vpp else 'no'} VPPs", net, gas_net)

# Illustrative: the paper's survey is not published.
levels = 2 if QUICK else 6
means, spreads = [0, 0.06, 0.10, 0.125, 0.14, 0.15], [0, 0.025, 0.03, 0.03, 0.03, 0.03]
response = gm.coupon_response(
    range(levels), means[:levels], spreads[:levels], scenarios=1 if QUICK else 5, max_reduction=0.25
)
for settlement in ("vpp", "load"):
    study = gm.choose_coupon(*gm.networks.six_bus(vpp=False), response, settlement=settlement, **OPTIONS)
    print(f"3. Coupons, settlement {settlement!r}:", ", ".join(f"{profit:,.0f}" for profit in study.expected_profit))

net, gas_net = gm.networks.six_bus()
gas_net.sink.loc[gas_net.sink.type == "residential", "curtail_price_eur_per_gj"] = 10.0
gm.set_profile(gas_net, "pipe", "in_service", pd.DataFrame({1: [hour < 21 for hour in range(1, 25)]}))
outage = show("4. Pipe 2 out in hours 21-24", net, gas_net)
for title, result in [("usual", usual), ("outage", outage)]:
    g2, vpps = result.power["res_gen.p_mw"][1][20:], result.power["res_sgen.p_mw"].sum(axis=1)[20:]
    print(f"   {title:<7}G2 {g2.round(1).tolist()} MW, VPPs {vpps.round(1).tolist()} MW")
