"""The shape of a compiled problem: its objects, hours and unconnected parts."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from nodu_fast.formulation.compiled import Compiled
from nodu_fast.formulation.program import Family
from nodu_fast.model.component import Flags, Floats, Integers


@dataclass(frozen=True, eq=False)
class Axis:
    """For each row, or each column: its object, and its hour (-1 unless it has one every hour)."""

    owner: Integers
    hour: Integers

    @classmethod
    def of(cls, families: Iterable[Family], hours: int) -> "Axis":
        steps = np.concatenate([np.full(len(f.ids), f.steps) for f in families])
        owner = np.repeat(np.arange(len(steps)), steps)
        step = np.arange(len(owner)) - (np.cumsum(steps) - steps)[owner]
        return cls(owner, np.where(steps[owner] == hours, step, -1))

    @property
    def owners(self) -> int:
        return int(self.owner[-1]) + 1

    def whole_objects(self, flags: Flags) -> Flags:
        """Spread each flag to all of its object."""
        return np.bincount(self.owner[flags], minlength=self.owners)[self.owner] > 0

    def widened(self, flags: Flags, by: int) -> Flags:
        """Spread each flag to that many hours before and after it, round the period's ends."""
        from scipy.ndimage import maximum_filter1d

        hourly, wider = self.hour >= 0, flags.copy()
        series = flags[hourly].reshape(-1, self.hour.max() + 1)
        wider[hourly] = maximum_filter1d(series, 2 * by + 1, mode="wrap").ravel()
        return wider


class Structure:
    """Parts are numbered from 0; no row of one part holds a column of another."""

    def __init__(self, compiled: Compiled) -> None:
        program = self._program = compiled.program
        self.matrix, self.hours = compiled.matrix, program.hours
        self.rows = Axis.of(program.rows.values(), self.hours)
        self.columns = Axis.of(program.columns.values(), self.hours)
        #: The columns that count running units, and the rows that tie a cluster's columns to them.
        self.counts = _flags(program.columns, "units on")
        self.counting = self.rows_of("unit size") | self.rows_of("units stopped")
        entries = self.matrix.tocoo()
        part = _components(
            self.rows.owner[entries.row],
            self.rows.owners + self.columns.owner[entries.col],
            self.rows.owners + self.columns.owners,
        )
        self.parts = int(part.max()) + 1
        self.row_part = part[self.rows.owner]
        self.column_part = part[self.rows.owners + self.columns.owner]

    def rows_of(self, family: str) -> Flags:
        return _flags(self._program.rows, family)

    @cached_property
    def local_rows(self) -> Flags:
        """The rows of objects that hold only their own hour's columns, alike in every hour."""
        matrix, hour = self.matrix.sorted_indices(), self.rows.hour
        counts = np.diff(matrix.indptr)
        first_hour = np.arange(len(hour)) - np.maximum(hour, 0)
        odd = (hour < 0) | (counts != counts[first_hour])
        row = np.repeat(np.arange(len(hour)), counts)
        twin = np.arange(len(row)) + (matrix.indptr[first_hour] - matrix.indptr[:-1])[row]
        differs = (
            (self.columns.hour[matrix.indices] != hour[row])
            | (matrix.indices - hour[row] != matrix.indices[twin])
            | (matrix.data != matrix.data[twin])
        )
        odd[row[differs]] = True
        return ~self.rows.whole_objects(odd)

    def network_signs(self, held: Flags) -> tuple[Floats, Flags]:
        """Signs for the rows, and the parts whose `held` rows these make into a network.

        In a network, with or without gains, a column has at most one positive entry, at its head,
        and one negative entry, at its tail.
        """
        rows = np.flatnonzero(held)
        matrix = sparse.csc_array(self.matrix[rows])
        matrix.eliminate_zeros()
        counts = np.diff(matrix.indptr)
        first = matrix.indptr[:-1][counts == 2]
        owner, owners = self.rows.owner[rows[matrix.indices]], self.rows.owners
        # Object k stands for its rows as they are, and k + owners for them negated.
        alike = (matrix.data[first] > 0) == (matrix.data[first + 1] > 0)
        side = _components(
            np.concatenate([owner[first], owner[first] + owners]),
            np.tile(owner[first + 1], 2) + owners * np.concatenate([alike, ~alike]),
            2 * owners,
        )
        sign = np.sign(side[owners:] - side[:owners])[self.rows.owner].astype(np.float64)
        network = np.ones(self.parts, dtype=bool)
        network[self.column_part[counts > 2]] = False
        network[self.row_part[sign == 0]] = False
        return sign, network


def _flags(families: Mapping[str, Family], name: str) -> Flags:
    return np.repeat([key == name for key in families], [f.size for f in families.values()])


def _components(one_end: Integers, other_end: Integers, nodes: int) -> Integers:
    # Each edge comes once an hour, mostly in runs.
    new = np.diff(one_end * nodes + other_end, prepend=-1) != 0
    edges = np.ones(int(new.sum())), (one_end[new], other_end[new])
    _, labels = connected_components(sparse.csr_array(edges, (nodes, nodes)), directed=False)
    return labels.astype(np.int64)
