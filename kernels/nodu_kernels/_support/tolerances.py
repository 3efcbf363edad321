"""Every tolerance of the solvers, the simulation and their kernels, with its reason.

Antares' *cost noise* is not one: it is part of the problem, and the solvers must resolve it. It
parts two hours' costs by as little as 6e-8. Nor are the thresholds in Antares' own rules, or the
numbers that only tune a method's speed; those stand beside the code that uses them.
"""

# The check of a solution

#: How far a result may break a bound or a row. HiGHS allows 1e-7 on the scaled problem, which is
#: about this on ours. A lazy row joins a problem once it is broken by more.
FEASIBILITY = 1e-6
#: The reduced cost that may have the wrong sign, which is HiGHS' default.
REDUCED_COST = 1e-7
#: Or this share of the highest price, where that is so high that its rounding is more.
PRICE_ROUNDING = 2e-12
#: In MW or in units. A checked result is exact only to this, so less starts no unit, breaks no
#: limit and is no shortage.
SOLVER_NOISE = 1e-6
#: A cost may lie this far below its bound, relatively, through the solvers' tolerances.
COST_ROUNDING = 1e-7
#: In MW: a window's slack or shortfall under this is the solver's, and is not reported.
LEAST_BREACH = 1e-4

# Counts of units

#: Adding or taking this before rounding is the same as rounding to 6 decimals first.
UNIT_ROUNDING = 5e-7
#: By how much the counts in a user's schedule may break a rule: tables hold few decimals.
UNIT_TOLERANCE = 1e-5
#: The fast guide ignores production under this many MW.
IDLE_POWER = 0.01
#: Tables often hold whole MW, so production may pass availability by this much.
POWER_SLACK = 0.5
#: Units in one cluster. Every count is clipped to it, so that none overflows.
MAX_UNITS = 10_000_000.0
#: What a solver may return for zero, in MW or in units.
LOWEST_ZERO = -1e-3

# Other solvers

#: HiGHS' tolerance on reduced costs. At its default it would not see the cost noise.
HIGHS_REDUCED_COST = 1e-9
#: A row with less than this share of a Farkas ray's largest multiplier is no part of the conflict.
FARKAS_SUPPORT = 1e-9
#: How far CVXPY's interior-point solvers stop from a bound.
PLAIN_BOUND_NOISE = 1e-7
#: How far they stop from the power of whole units, in MW; and from a whole count.
PLAIN_POWER_NOISE = 1e-3
PLAIN_UNIT_NOISE = 1e-3

# Every simplex kernel on curves

#: How far a variable may end beyond a bound: well inside the check.
SIMPLEX_VALUE = 1e-7
#: A smaller pivot may be rounding, and would ruin the basis.
SMALLEST_PIVOT = 1e-8

# The primal simplex kernels

#: How far a basic variable may be off its piece. This is Harris' tolerance in their ratio tests.
PIECE_OVERSHOOT = 1e-9
#: No pivot is taken for a smaller reduced cost. It is well under the cost noise.
LEAST_GAIN = 1e-9
#: Nor for one under this share of the penalty, which is what rounding leaves in prices that high.
PENALTY_ROUNDING = 5e-14
#: At a restart, a variable whose slope is this close to its last price keeps its value.
SAME_PRICE = 1e-8
#: Two flows whose relative difference is under this cancel: the remainder is rounding.
CANCELLATION = 1e-13
#: In the network's dual simplex, a basic arc leaves if it is further than this off its piece.
NETWORK_VIOLATION = 1e-8
#: Its largest perturbation of a cost, over the least gain: small enough to add up along a path.
NETWORK_PERTURBATION = 0.02
#: What cancellation leaves of a zero in a product with a dense inverse.
BLOCK_DROP = 1e-11

# The sparse dual simplex

#: Harris' tolerance on reduced costs: among near ties, it lets the largest pivot win.
DUAL_HARRIS = 5e-10
#: A nonbasic variable is not moved for a smaller reduced cost, which Harris' tolerance may leave.
DUAL_INDIFFERENCE = 5e-9
#: The pivot from the row and that from the column agree to this, or the factors are renewed.
PIVOT_AGREEMENT = 1e-6
#: What cancellation leaves of a zero in a solve with the LU factors.
LU_DROP = 1e-13
#: A column is dependent if the rows without a pivot hold less than this share of its largest entry.
LU_DEPENDENT = 1e-8

# The hydro allocation, whose values are fractions of a reservoir or of a year's inflow

#: How far a variable of its dense simplex may be out of bounds.
TABLEAU_FEASIBILITY = 1e-11
#: The smallest pivot of that simplex, and what cancellation leaves of a zero in its tableau.
TABLEAU_PIVOT = 1e-9
TABLEAU_DROP = 1e-13
#: The residual that a result may have. So energies that differ by less, relatively, are equal.
ALLOCATION_RESIDUAL = 1e-9

# The interior point, whose result is only a start for the simplex

#: The mean product of a slack and its dual that is sought, in money. It tells a reduced cost of
#: 1e-7, the size of the cost noise, from none.
COMPLEMENTARITY = 2e-10
#: The progress, and the residual, that make a useful start if the method gets no further.
USEFUL_PROGRESS = 1e-8
USEFUL_RESIDUAL = 1e-2
#: A primal residual under this is left alone: mending rounding would block the steps.
NEGLIGIBLE_RESIDUAL = 1e-5
#: The same, where least squares will move the last point onto the rows.
ROUNDED_RESIDUAL = 3e-4
#: A pivot that has shrunk below this share of its entry marks a dependent row, which is dropped.
CHOLESKY_DEPENDENT = 1e-15
#: Where the duals are bounded, each diagonal entry is raised by this share instead, so that no
#: pivot is mere rounding. Unbounded duals would run away.
CHOLESKY_SHIFT = 1e-14

# Quadratic problems: curtailment sharing, and flows of least losses

#: Sharing stops at these: on the rows, in MW; on the reduced costs; and on the mean product of a
#: slack and its dual.
SHARING_PRIMAL = 1e-6
SHARING_DUAL = 1e-8
SHARING_GAP = 1e-10
#: In MW. An interior point nears 0 only to within this, where nothing pushes it there.
SHARING_ZERO = 1e-3
#: The mismatch at a node, in MW, under which an hour's flows are solved.
FLOW_MISMATCH = 1e-3

# Expansion, where a level of 1 can stand for 10,000 MW

#: The master problem's tolerance on its rows, and on whole steps.
MASTER_FEASIBILITY = 1e-9
#: Levels go this far past the edge of feasibility, so that rounding leaves them inside.
CUT_MARGIN = 1e-8
#: Investment levels this close are the same point.
SAME_INVESTMENT = 1e-11
