"""Unit counts: stable power, starts, stops and minimum times.

Production is `min_stable * units + power above stable`, and stops are what is left of the change
in units after the starts. That leaves two rows per cluster-hour; the rest seldom bind and are lazy.
"""

import cvxpy as cp
import numpy as np

from nodu_fast.formulation.operators import (
    previous,
    rows_of,
    scaled,
    span_sums,
    summed_into,
    window_sums,
)
from nodu_fast.formulation.program import Program
from nodu_fast.model.component import Floats, Integers
from nodu_fast.model.stage import Stage
from nodu_fast.model.system import System
from nodu_fast.model.thermal import InitialState

#: Per unit-hour, where a running unit costs nothing: of equal schedules, take the smallest.
FEWEST_UNITS = 1e-5
#: The minimum up times of peakers, whose starts are cheap. They often bind, and are sparse.
SHORT_TIMES = (2, 3, 4)


def add_commitment(program: Program, system: System) -> cp.Expression:
    """State the committed clusters, and return their production.

    Later blocks find `units`, `starts` and `stops` in the program, with a row for every cluster:
    zeros for those that are not committed.
    """
    thermal = system.thermal
    rows = np.flatnonzero(thermal.committed)
    ids = thermal.named(rows)
    size, stable = thermal.hourly_size[rows], thermal.hourly_stable[rows]

    units = program.variable(
        "units on",
        ids,
        lower=lambda period: period.thermal.fewest_units[rows],
        upper=lambda period: period.thermal.most_units[rows],
        cost=lambda period: thermal.fixed_cost[rows, None] + stable * period.thermal.bid_cost[rows],
        booked=False,
        integer=thermal.integer[rows] & (program.stage is Stage.INTEGER),
        tie_break=np.where(thermal.fixed_cost[rows] == 0, FEWEST_UNITS, 0.0),
    )
    above = program.variable(
        "power above stable",
        ids,
        upper=lambda period: np.maximum(size - stable, 0.0) * period.thermal.most_units[rows],
        cost=lambda period: period.thermal.bid_cost[rows],
        booked=False,
    )
    production = scaled(stable, units) + above
    program.constrain("unit size", ids, above - scaled(size - stable, units), upper=0.0)
    program.constrain(
        "production bounds",
        ids,
        production,
        lower=lambda period: _unimplied_floor(period, rows),
        upper=lambda period: _unimplied_availability(period, rows),
    )

    starts, stops = _add_transitions(program, system, rows, units)
    program.report("units", "cluster", thermal.ids, summed_into(rows, len(thermal), units), "units")
    program.shared["starts"] = summed_into(rows, len(thermal), starts)
    program.shared["stops"] = summed_into(rows, len(thermal), stops)
    return production


def _unimplied_floor(period: System, rows: Integers) -> Floats:
    thermal = period.thermal
    implied = thermal.hourly_stable * thermal.fewest_units
    return np.where(thermal.floor > implied, thermal.floor, -np.inf)[rows]


def _unimplied_availability(period: System, rows: Integers) -> Floats:
    thermal = period.thermal
    implied = thermal.hourly_size * thermal.most_units
    return np.where(thermal.available < implied, thermal.available, np.inf)[rows]


def _add_transitions(
    program: Program, system: System, rows: Integers, units: cp.Expression
) -> tuple[cp.Expression, cp.Expression]:
    thermal, cyclic = system.thermal, system.cyclic
    ids = thermal.named(rows)
    starts = program.variable("units started", ids, cost=thermal.startup_cost[rows], booked=False)
    before = previous(units, cyclic)
    if not cyclic:
        initial = program.variable(
            "initial units",
            ids,
            lower=lambda period: np.nan_to_num(_initial(period).units[rows]),
            upper=lambda period: _units_available_before(period)[rows],
            steps=1,
        )
        before = before + initial @ np.eye(1, program.hours)
    stops = starts + before - units
    if thermal.shutdown_cost[rows].any():
        program.pay("units stopped", ids, stops, thermal.shutdown_cost[rows], booked=False)

    # A stop that an outage forces does not count against the minimum up time.
    failed = program.variable("units failed", ids, upper=lambda period: _outages(period)[rows])
    program.constrain("units stopped", ids, stops - failed, lower=0.0)
    program.constrain(
        "minimum up time",
        ids,
        units - _windows(program, system, "starts", starts - failed, thermal.min_up),
        lower=lambda period: _held_up(period)[rows],
        lazy=cyclic & ~np.isin(thermal.min_up[rows], SHORT_TIMES),
    )
    program.constrain(
        "minimum down time",
        ids,
        units + _windows(program, system, "stops", stops, thermal.min_down),
        upper=lambda period: _not_held_down(period)[rows],
        lazy=cyclic,
    )
    return starts, stops


def _windows(
    program: Program, system: System, name: str, events: cp.Expression, lengths: Integers
) -> cp.Expression:
    """The events within each cluster's last `length` hours. A window that goes all the way round
    has the same sum in every hour, so that sum is stated once."""
    hours, committed = program.hours, np.flatnonzero(system.thermal.committed)
    whole = system.cyclic & (lengths[committed] >= max(hours, 2))
    sums = window_sums(events, lengths[committed] * ~whole, system.cyclic)
    if not whole.any():
        return sums
    rows, ids = np.flatnonzero(whole), system.thermal.named(committed[whole])

    def beyond_reach(period: System) -> Floats:
        """A sum without bounds would spoil the interior point's accuracy."""
        most, falls = period.thermal.most_units, _outages(period)
        installed = most if period.thermal.installed is None else period.thermal.installed
        reach = np.maximum(most, installed).max(axis=1) + falls.sum(axis=1)
        return 1 + reach[committed[whole], None]

    total = program.variable(
        f"{name} in the period", ids, lower=lambda p: -beyond_reach(p), upper=beyond_reach, steps=1
    )
    program.constrain(
        f"sum of {name}", ids, total - span_sums(rows_of(events, rows), hours), equal=0
    )
    return sums + summed_into(rows, len(committed), total) @ np.ones((1, hours))


def _initial(period: System) -> InitialState:
    return period.thermal.initial or InitialState.free(len(period.thermal))


def _units_available_before(period: System) -> Floats:
    """The upper bound of the initial units: their number, if it is known."""
    thermal, known = period.thermal, _initial(period).units
    limit = thermal.most_units if thermal.installed is None else thermal.installed
    return np.where(np.isnan(known), limit[:, 0], known)


def _outages(period: System) -> Floats:
    """The hourly fall in the number of available units."""
    most = period.thermal.most_units
    if period.thermal.installed is not None:
        return np.zeros(most.shape)
    before = most[:, -1] if period.cyclic else _units_available_before(period)
    return np.maximum(-np.diff(most, axis=1, prepend=before[:, None]), 0.0)


def _recent(events: Floats, lengths: Integers, hours: int) -> Floats:
    """For each hour of the period, the past events that its last `length` hours still hold."""
    latest_first = np.cumsum(events[:, ::-1], axis=1)
    totals = np.concatenate([np.zeros((len(events), 1)), latest_first], axis=1)
    reach = np.clip(lengths[:, None] - 1 - np.arange(hours), 0, events.shape[1])
    return np.take_along_axis(totals, reach, axis=1)


def _held_up(period: System) -> Floats:
    """Units that earlier starts keep on, less those that an outage has ended since."""
    thermal = period.thermal
    if period.cyclic:
        return np.zeros((len(thermal), 1))
    held = _recent(_initial(period).starts, thermal.min_up, period.hours)
    return np.minimum(held, _units_available_before(period)[:, None])


def _not_held_down(period: System) -> Floats:
    """Units available `min_down` hours ago, plus those come back since, less earlier stops."""
    thermal, hours = period.thermal, period.hours
    stopped = 0.0 if period.cyclic else _recent(_initial(period).stops, thermal.min_down, hours)
    if thermal.installed is not None:
        return np.maximum(thermal.installed - stopped, 0.0)
    falls = _outages(period)
    # Available then, plus the rises since, is available now plus the falls since.
    lead = falls if period.cyclic else np.zeros_like(falls)
    totals = np.cumsum(np.concatenate([lead, falls], axis=1), axis=1)
    earlier = hours + np.arange(hours) - np.minimum(thermal.min_down, hours)[:, None]
    bound = thermal.most_units + totals[:, hours:] - np.take_along_axis(totals, earlier, axis=1)
    if period.cyclic:
        return bound
    # A unit that stopped and is still out of service is not counted twice.
    in_service = np.maximum(thermal.most_units[:, 0], _units_available_before(period))
    out_of_service = np.maximum(thermal.unit_count - in_service, 0.0)[:, None]
    returned = bound - in_service[:, None]
    return bound - np.maximum(stopped - np.maximum(out_of_service - returned, 0.0), 0.0)
