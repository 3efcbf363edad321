"""A part of a problem as `matrix @ x = 0`, with its parallel columns merged into variables."""

import numpy as np
from scipy import sparse

from nodu_fast.model.component import Flags, Floats, Integers
from nodu_fast.solvers.structure import Structure
from nodu_kernels.simplex.curves import Curves


class Variables:
    """Each row gets a logical column, whose bounds are the row's. The variable that this column
    joins, the row's `logical`, has a single 1, in that row. Rows are multiplied by their `sign`.

    Hourly variables come first. There are `series` of them in each hour, numbered hour by hour if
    `by_hour`, and otherwise series by series. Variables without an hour come last.
    """

    def __init__(
        self, structure: Structure, rows: Integers, columns: Flags, sign: Floats, by_hour: bool
    ) -> None:
        hours, chosen = structure.hours, np.flatnonzero(columns)
        logicals = np.arange(len(rows), dtype=np.int32)
        entries = structure.matrix[rows].tocoo()
        row = np.r_[entries.row, logicals]
        column = np.r_[
            (np.cumsum(columns, dtype=np.int32) - 1)[entries.col], len(chosen) + logicals
        ]
        weight = np.r_[entries.data, -np.ones(len(rows))] * sign[row]
        hourly = np.r_[structure.columns.hour[chosen], structure.rows.hour[rows]] >= 0
        series, loose = np.flatnonzero(hourly).reshape(-1, hours), np.flatnonzero(~hourly)[:, None]

        # Hashing: columns that are equal up to sign have one product with a random vector.
        random = np.random.default_rng(0).uniform(1, 2, len(rows))
        signature = np.bincount(column, weight * random[row], len(hourly)).astype(np.float64)
        variable, negated = np.zeros(len(hourly), dtype=np.int64), np.zeros(len(hourly), dtype=bool)
        kind, negated[series], self.series = _kinds(signature[series])
        hour = np.arange(hours)
        variable[series] = hour * self.series + kind if by_hour else kind * hours + hour
        kind, negated[loose], _ = _kinds(signature[loose])
        variable[loose] = self.series * hours + kind

        order = np.argsort(variable, kind="stable")
        sizes = np.bincount(variable)
        leads = np.zeros(len(hourly), dtype=bool)
        leads[order[np.cumsum(sizes) - sizes]] = True
        kept = leads[column]
        weight = np.where(negated[column], -weight, weight)[kept]
        places = row[kept], variable.astype(np.int32)[column[kept]]
        self.matrix = sparse.csc_array((weight, places), shape=(len(rows), len(sizes)))
        self.logical: Integers = variable[len(chosen) :]

        start = np.r_[0, np.cumsum(sizes + 3)].astype(np.uint32)
        member = np.zeros(start[-1], dtype=np.uint32)
        number = np.r_[chosen, structure.matrix.shape[1] + rows]
        member[np.arange(len(order)) + 3 * variable[order] + 1] = (2 * number + negated)[order]
        self._number, self._variable, self._negated = number, variable, negated
        value, rise, fall, price = np.zeros((4, len(sizes)))
        edge, slope = np.zeros((2, len(member)))
        piece, elastic = np.zeros(len(sizes), dtype=np.uint32), np.zeros(len(sizes), dtype=bool)
        self.curves = Curves(start, member, edge, slope, value, rise, fall, piece, price, elastic)

    def of(self, members: Integers) -> Integers:
        """The variables of these columns; a row counts as a column after the last."""
        return self._variable[np.searchsorted(self._number, members)]

    def merge(self, by_member: Floats) -> Floats:
        """The variables' values, from those of the columns and then the rows' activities."""
        terms = by_member[self._number] * (1 - 2 * self._negated)
        return np.bincount(self._variable, terms, len(self.curves.value)).astype(np.float64)


def _kinds(signatures: Floats) -> tuple[Integers, Flags, int]:
    """Number the distinct rows, up to sign. Also: which were negated, and how many there are."""
    negated = signatures[:, :1] < 0
    seen: dict[bytes, int] = {}
    # Adding 0 turns -0 into 0.
    rows = np.where(negated, -signatures, signatures) + 0.0
    kind = [seen.setdefault(row.tobytes(), len(seen)) for row in rows]
    return np.array(kind, dtype=np.int64).reshape(-1, 1), negated, len(seen)
