"""A matrix that nearly repeats along the hours, laid out for the first-order kernels."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from nodu_fast.model.component import Floats, Integers
from nodu_fast.solvers.simplex.basis import aligned
from nodu_kernels._support.strips import WIDTH, Singles
from nodu_kernels.screening.hybrid_gradient import Side, Stencil


class _Terms(NamedTuple):
    """In every hour, a series takes another's number from `shift` hours later."""

    series: Integers
    other: Integers
    shift: Integers
    weight: Floats


def sides_of(matrix: sparse.csr_array, hours: int, pieces: list[Integers]) -> list[Side]:
    """The columns and the rows, with all curves at 0. `pieces` counts those of each series.

    Rows and columns come in series of `hours`, each padded to whole strips. Any entries will do,
    but those that do not repeat are slow.
    """
    width = matrix.shape[0] // len(pieces[1])
    by_rows = _repeating(matrix, hours, width)
    by_columns = _Terms(by_rows.other, by_rows.series, -by_rows.shift, by_rows.weight)
    odd = (matrix - _written_out(by_rows, width, matrix.shape)).tocoo()
    real = (odd.row % width < hours) & (odd.col % width < hours)
    odd = sparse.coo_array((odd.data[real], (odd.row[real], odd.col[real])), matrix.shape)

    reaches = [np.zeros(len(count), dtype=np.int64) for count in pieces]
    for reach, terms in zip(reaches, (by_columns, by_rows), strict=True):
        np.maximum.at(reach, terms.series, -(-abs(terms.shift) // WIDTH) * WIDTH)
    places = [np.cumsum(width + 2 * reach) - width - reach for reach in reaches]
    stencils = (
        _stencil(by_columns, odd.T, places[1], width),
        _stencil(by_rows, odd, places[0], width),
    )
    return [_side(*parts, width) for parts in zip(stencils, pieces, places, reaches, strict=True)]


def _repeating(matrix: sparse.csr_array, hours: int, width: int) -> _Terms:
    """The entries of the last hour that the middle one has too. The last hour has all its terms
    even where the period does not wrap round."""
    last = matrix[hours - 1 :: width].tocoo()
    row, (column, hour) = last.row.astype(np.int64), np.divmod(last.col.astype(np.int64), width)
    shift = (hour - (hours - 1) + width // 2) % width - width // 2
    middle = matrix[hours // 2 :: width].tocoo()
    wanted = row * matrix.shape[1] + column * width + (hours // 2 + shift) % width + 1j * last.data
    repeats = np.isin(
        wanted, middle.row * np.int64(matrix.shape[1]) + middle.col + 1j * middle.data
    )
    return _Terms(row[repeats], column[repeats], shift[repeats], last.data[repeats])


def _written_out(terms: _Terms, width: int, shape: tuple[int, int]) -> sparse.csr_array:
    series, other, shift = (n.astype(np.int32)[:, None] for n in terms[:3])
    hour = np.arange(width, dtype=np.int32)
    places = (series * width + hour).ravel(), (other * width + (hour + shift) % width).ravel()
    return sparse.csr_array((np.repeat(terms.weight, width), places), shape)


def _stencil(terms: _Terms, odd: sparse.coo_array, places: Integers, width: int) -> Stencil:
    """`places` are those of the other side's series."""
    order = np.argsort(terms.series, kind="stable")
    # Within a strip the lanes take turns, so that no sum waits for the one before it.
    turn = np.lexsort((odd.col % width, odd.row // WIDTH))
    row, column = odd.row[turn], odd.col[turn]
    return Stencil(
        start=np.searchsorted(terms.series[order], np.arange(odd.shape[0] // width + 1)),
        source=(places[terms.other] + terms.shift)[order],
        weight=terms.weight[order].astype(np.float32),
        odd_start=np.searchsorted(row // WIDTH, np.arange(odd.shape[0] // WIDTH + 1)),
        odd_lane=(row % WIDTH).astype(np.uint8),
        odd_source=(places[column // width] + column % width).astype(np.uint32),
        odd_weight=odd.data[turn].astype(np.float32),
    )


def _side(stencil: Stencil, pieces: Integers, place: Integers, reach: Integers, width: int) -> Side:
    size = len(pieces) * width
    strips = np.column_stack(np.divmod(np.arange(0, size, WIDTH), width)).astype(np.uint32)
    return Side(
        stencil=stencil,
        piece_start=np.r_[0, np.cumsum(pieces)],
        slope=_singles(pieces.sum() * width),
        edge=_singles(pieces.sum() * width),
        shown=_singles(size + 2 * reach.sum()),
        place=place,
        reach=reach,
        strips=strips,
        moving=np.zeros_like(strips),
        lanes=_singles(WIDTH),
        **{
            name: _singles(size) for name in ("lowest", "point", "anchor", "travel", "step", "unit")
        },
    )


def _singles(size: int) -> Singles:
    return aligned(size, np.dtype(np.float32))
