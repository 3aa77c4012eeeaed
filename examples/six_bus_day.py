"""Find the best offers for the six-bus day, and print it."""

import pandas as pd

import pp_gas_market as gm

net, gas_net = gm.networks.six_bus()
result = gm.optimize_offers(net, gas_net, offer_cap=100)

day = pd.concat(
    [
        result.power["res_gen.p_mw"].rename(columns=net.gen.name),
        result.power["res_sgen.p_mw"].rename(columns=net.sgen.name),
        result.power["res_bus.lam_p"].agg(["min", "max"], axis=1).add_prefix("LMP "),
        result.profit_by_unit.groupby("time_step").profit_eur.sum().rename("profit"),
    ],
    axis=1,
)
print(result, day.round(2).to_string(), sep="\n\n")
