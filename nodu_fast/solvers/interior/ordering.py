"""The order in which a Cholesky factorisation takes the rows, chosen for little fill."""

import numpy as np
import pymetis
from scipy import sparse

from nodu_fast.model.component import Integers
from nodu_fast.solvers.structure import Axis
from nodu_kernels.interior.dissection import Objects, cheapest_cuts

#: The local search moves only this many objects, those nearest the root of the tree.
MOVABLE = 100
#: It tries a move for this many multiplications of one factorisation, within a limit on the
#: objects that all moves visit.
WORK_PER_MOVE, MOST_VISITS = 1e5, 3e6
#: At its start it accepts a move that raises the cost by this share.
TOLERATED = 0.01
#: A row with up to this many neighbours makes hardly any fill. A round takes at least this share.
FEW_NEIGHBOURS, WORTH_A_ROUND = 4, 0.04


def by_boxes(graph: sparse.csr_array, rows: Axis) -> Integers:
    """For a symmetric pattern with a full diagonal: nested dissection along objects and hours."""
    owner = np.unique(rows.owner, return_inverse=True)[1]
    objects, cut_level = _objects(graph, owner, rows.hour)
    order, space_level = _Search(objects).run()
    # Deep levels come first, and within one the cuts in time lie below those in space.
    depth = np.minimum(2 * cut_level + 1, 2 * space_level[owner])
    return np.lexsort((np.argsort(order)[owner], -depth))


def by_degree_and_metis(graph: sparse.csr_array) -> Integers:
    """Rows with few neighbours go first, in rounds. That leaves METIS half of its work."""
    left, order, random = np.arange(graph.shape[0]), [], np.random.default_rng(0)
    while len(left):
        counts = np.diff(graph.indptr)
        rank = counts + random.random(len(left))
        lowest = np.minimum.reduceat(rank[graph.indices], graph.indptr[:-1]) == rank
        first = lowest & (counts <= FEW_NEIGHBOURS + 1)
        if first.mean() < WORTH_A_ROUND:
            break
        order.append(left[first])
        left, others = left[~first], graph[~first]
        ties = others[:, first]
        graph = others[:, ~first] + ties @ ties.T
    return np.concatenate([*order, left[by_metis(graph)]])


def by_metis(graph: sparse.csr_array, seed: int = 0) -> Integers:
    """For any symmetric pattern with a full diagonal."""
    edges = sparse.csr_array(graph - sparse.diags_array(graph.diagonal()))
    if not edges.nnz:
        return np.arange(graph.shape[0])
    adjacency = pymetis.CSRAdjacency(edges.indptr.astype(np.int64), edges.indices.astype(np.int64))
    order, _ = pymetis.nested_dissection(adjacency, options=pymetis.Options(seed=seed))
    return np.array(order, dtype=np.int64)


def _spans(graph: sparse.csr_array, hour: Integers, hours: int) -> tuple[Integers, Integers]:
    """The first and last hour that each row ties together. An hourly row answers for its ties to
    earlier hours, which are negative where the period wraps round."""
    own, other = np.repeat(hour, np.diff(graph.indptr)), hour[graph.indices]
    other = np.where(other < 0, own, other)
    earlier = other - hours * (other - own > hours // 2)
    earlier = np.where(own - other > hours // 2, own, earlier)
    earlier = np.where(own >= 0, earlier, np.where(other < 0, hours, other))
    last = np.where(hour >= 0, hour, np.maximum.reduceat(other, graph.indptr[:-1]))
    first = np.minimum.reduceat(earlier, graph.indptr[:-1])
    return np.where(last < 0, 0, first), np.where(last < 0, hours - 1, last)


def _objects(graph: sparse.csr_array, owner: Integers, hour: Integers) -> tuple[Objects, Integers]:
    """Also: the level at which a cut in time takes each row. Level 0 is the period as a ring,
    level 1 the ring cut open, and each further level halves the intervals."""
    hours, size = int(hour.max()) + 1, int(owner.max()) + 1
    first, last = _spans(graph, hour, hours)
    levels = (hours - 1).bit_length() + 2
    boxes = np.minimum(2 ** np.maximum(np.arange(levels) - 1, 0), hours)
    cut_level = np.zeros(len(owner), dtype=np.int64)
    inside, touching = np.zeros((2, size, levels))
    inside[:, 0] = touching[:, 0] = np.bincount(owner)
    for level, count in enumerate(boxes[1:], 1):
        box = np.arange(-hours, hours) * 2 ** (level - 1) // hours
        box = np.cumsum(np.diff(box, prepend=0) > 0)
        crossed = box[last + hours] - box[first + hours]
        cut_level += crossed == 0
        inside[:, level] = np.bincount(owner, crossed == 0)
        touching[:, level] = np.bincount(owner, np.minimum(crossed + 1, count + 1))
    cut = -np.diff(inside, append=inside[:, -1:])
    member = sparse.csr_array((np.ones(len(owner)), (owner, np.arange(len(owner)))))
    ties = sparse.csr_array(member @ graph @ member.T)
    arrays = ties.indptr.astype(np.int64), ties.indices.astype(np.int64)
    return Objects(*arrays, inside / boxes, cut / boxes, touching / boxes, 1.0 * boxes), cut_level


class _Search:
    """For the order of the objects: the best of a few from METIS, then threshold accepting."""

    def __init__(self, objects: Objects) -> None:
        self._objects = objects
        self._size, levels = objects.inside.shape
        self._tree = np.zeros((3, self._size + 1), dtype=np.int64)
        self._sums = np.zeros((5, self._size + 1, levels))

    def _cost(self, order: Integers) -> float:
        return float(cheapest_cuts(self._objects, order, self._tree, self._sums))

    def run(self) -> tuple[Integers, Integers]:
        """The order, and by object the level at which it is cut in space."""
        starts, neighbours = self._objects[:2]
        graph = sparse.csr_array((np.ones(len(neighbours)), neighbours, starts))
        order = min((by_metis(graph, seed) for seed in range(3)), key=self._cost)
        order = self._improved(order)
        self._cost(order)
        level = np.zeros(self._size + 1, dtype=np.int64)
        for node in order[::-1]:
            highest = level[self._tree[0, node]]
            level[node] = highest + self._sums[0, node, highest:].argmax()
        return order, level

    def _improved(self, order: Integers) -> Integers:
        cost, subtree = self._cost(order), np.ones(self._size + 1)
        for node in order:
            subtree[self._tree[0, node]] += subtree[node]
        order = order[np.argsort(subtree[order], kind="stable")]
        moves = int(min(cost / WORK_PER_MOVE, MOST_VISITS / max(self._size, 1000)))
        places = np.random.default_rng(0).integers(-min(MOVABLE, self._size), 0, (moves, 2))
        for move, (source, target) in enumerate((places + self._size).tolist()):
            trial = order.copy()
            if source < target:
                trial[source:target] = order[source + 1 : target + 1]
            else:
                trial[target + 1 : source + 1] = order[target:source]
            trial[target] = order[source]
            if (tried := self._cost(trial)) <= cost * (1 + TOLERATED * (1 - move / moves)):
                order, cost = trial, tried
        return order
