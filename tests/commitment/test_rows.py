"""The pieces of the commitment against plain enumeration."""

import itertools

import numpy as np
import pytest

from pp_gas_market._limits.minimum_times import MinimumTimes
from pp_gas_market._model.network import Network
from pp_gas_market._solve.commitment.master import Master
from pp_gas_market._solve.commitment.regret import _forced_paths
from pp_gas_market._solve.deadline import Deadline
from tests.support.commitment import Fleet
from tests.support.models import case_of, solved


def case_and_fleet(seed):
    fleet = Fleet(seed)
    return case_of(fleet.nets()[0], hours_per_step=fleet.hours), fleet


@pytest.mark.parametrize("seed", range(8))
def test_the_check_of_the_minimum_times_passes_just_the_valid_schedules(seed):
    case, fleet = case_and_fleet(seed)
    times = case.limits.find(MinimumTimes)
    for number, unit in enumerate(fleet.units):
        valid, day = {on for on, _ in unit.schedules(fleet.hours)}, case.limits.layout.zeros(case.n_steps)
        for on in itertools.product(*([0, 1] if each else [0] for each in unit.available)):
            day.on[:, number] = on
            broken = [each for each in times.breaches(day, 1e-9) if each.words.element == f"gen {number}"]
            assert (not broken) == (on in valid)


@pytest.mark.parametrize("seed", range(8))
def test_forced_paths_are_the_cheapest_schedules(seed):
    rng, (case, fleet) = np.random.default_rng(seed), case_and_fleet(seed)
    times, n_units = case.limits.find(MinimumTimes), len(fleet.units)
    staying, entering = rng.normal(size=(2, 2, case.n_steps, n_units))
    for unit in fleet.units:
        unit.available = [True] * case.n_steps
        unit.columns = {name: value for name, value in unit.columns.items() if not name.startswith("initial")}
    was_on = np.array([np.nan if unit.was_on is None else unit.was_on for unit in fleet.units], float)
    least_steps = np.array([times.min_off_steps, times.min_on_steps])[:, :n_units]
    expected = np.full(staying.shape, np.inf)
    for number, unit in enumerate(fleet.units):
        for on, moves in unit.schedules(fleet.hours):
            places = list(on), range(case.n_steps), number
            expected[places] = np.minimum(expected[places], (staying[places] + entering[places] * np.abs(moves)).sum())
    found = _forced_paths(staying, entering, least_steps, np.array([was_on != 1, was_on != 0]))
    np.testing.assert_allclose(found, expected)


@pytest.mark.parametrize("seed", [0, 1, 2, 3])
def test_no_day_costs_less_than_its_regret_says(seed):
    case, _ = case_and_fleet(seed)
    master = Master(case, Network(case.power), [], [])
    relaxed = master.relax(Deadline())
    assert master._regret.max() > 0
    for (state, step, unit), regret in np.ndenumerate(master._regret):
        program, column = master.day.program.copy(), master.day.linking.on[step, unit]
        if state <= program.upper[column] and regret > 0:
            program.fix(column, state)
            assert solved(program).objective >= relaxed + regret - 1e-6
