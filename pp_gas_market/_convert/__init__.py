"""From nets to a case: the only reader of pandapower's and pandapipes' internals."""

from .._case import Case, MarketCase
from .._case.power import WellPrices
from .._errors import Fault, InputError
from .._limits.limit import Limit
from .._limits.limits import Limits
from .._limits.linking import Layout
from .._options import Options
from .._schema import GAS_COLUMNS, POWER_COLUMNS
from .findings import Findings
from .gas import GAS_TABLES, convert_gas, wells_have_prices
from .ignored import warn_of_heat_transfer, warn_of_ignored_columns
from .limits import gas_limits
from .linepack import linepack_limits
from .multinet import Nets
from .offers import names_linked_unit, with_rival_offers
from .power import POWER_TABLES, convert_power
from .profiles import check_spacing, count_steps, read_profiles
from .reader import Reader
from .renumbering import check_renumbering


def convert(nets: Nets, options: Options) -> Case:
    """Raises one `InputError` with every fault in the options and in both nets."""
    if faults := options.faults():
        raise InputError(faults)
    findings = Findings()
    case = read_case(nets, options, findings, is_forecast=True)
    findings.report()
    return case


def read_case(nets: Nets, options: Options, findings: Findings, *, is_forecast: bool) -> Case:
    """Raises the faults, and leaves the warnings in `findings`."""
    power_profiles, gas_profiles = ({} if net is None else read_profiles(net, findings) for net in nets.readable)
    n_steps = count_steps([power_profiles, gas_profiles], findings)
    for profiles in (power_profiles, gas_profiles):
        check_spacing(profiles, options.hours_per_step, findings)
    power_reader = Reader(nets.read_net or {}, POWER_COLUMNS, power_profiles, n_steps, findings)
    gas_reader = Reader(nets.read_gas_net or {}, GAS_COLUMNS, gas_profiles, n_steps, findings)
    known = len(findings.faults)
    power_reader.check_indices(POWER_TABLES)
    gas_reader.check_indices(GAS_TABLES)
    if len(findings.faults) > known:
        findings.raise_faults()
    check_renumbering(nets.net, nets.gas_net, findings)

    power = gas = None
    limits: list[Limit] = []
    linked_sinks: list[int] = []
    if nets.net is not None:
        wells = _well_prices(nets, options, power_reader) if wells_have_prices(gas_reader) else WellPrices.NONE
        power, limits, linked_sinks = convert_power(
            power_reader, options, None if nets.gas_net is None else gas_reader, wells
        )
    elif options.bidding:
        findings.faults.append(Fault(None, None, None, "offers need an electric net with a strategic unit"))
    elif nets.rival_offers is not None:
        findings.faults.append(Fault(None, None, "rival_offers", "need an electric net"))
    elif options.nminus1_cases is not None:
        findings.faults.append(Fault(None, None, "nminus1_cases", "need an electric net"))
    if nets.gas_net is not None:
        gas = convert_gas(gas_reader, options, linked_sinks)
    for reader, tables in [(power_reader, POWER_TABLES), (gas_reader, GAS_TABLES)]:
        reader.check_unused_profiles()
        warn_of_ignored_columns(reader, tables)
    warn_of_heat_transfer(gas_reader)
    findings.raise_faults()
    limits += [] if gas is None else linepack_limits(gas, options) + gas_limits(gas, options)
    n_units, commits = (0, False) if power is None else (len(power.units.element), power.units.commitment is not None)
    n_pipes = 0 if gas is None or gas.linepack is None else len(gas.linepack.element)
    if options.linepack and not n_pipes:
        findings.warn("linepack has no effect without a gas net that has pipes")
    layout = Layout(n_units, 0 if gas is None else len(gas.stores.terminal), commits, n_pipes)
    hours, between_steps = float(options.hours_per_step), Limits(tuple(limits), layout, n_steps)
    if power is None:
        return Case(n_steps, hours, None, gas, between_steps)
    case = MarketCase(n_steps, hours, power, gas, between_steps)
    if nets.rival_offers is None:
        return case
    return with_rival_offers(case, nets.rival_offers, is_forecast=is_forecast)


def _well_prices(nets: Nets, options: Options, reader: Reader) -> WellPrices:
    is_offered = options.pays_fuel_prices or names_linked_unit(nets.offers, reader)
    return WellPrices.UNCOUNTED if is_offered else WellPrices.PAID
