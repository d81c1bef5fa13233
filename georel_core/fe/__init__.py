"""Finite elements, which know nothing of probability."""

SOLVER_VERSION = 2  # raise it whenever a run's numbers change, so that stored runs are made again
