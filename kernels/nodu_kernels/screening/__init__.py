"""Estimate the optimum of a large linear problem, and settle what is not in doubt."""
