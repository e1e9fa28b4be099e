"""Derivative-free global optimization with a vectorised, threaded C++ core."""

from . import problems
from ._methods import methods
from ._minimize import maximize, minimize
from ._native import build_info
from ._native import version as _version
from ._optimizer import Optimizer
from ._scipy_method import scipy_method
from .problems import Problem

__version__ = _version()

__all__ = [
    "Optimizer",
    "Problem",
    "build_info",
    "maximize",
    "methods",
    "minimize",
    "problems",
    "scipy_method",
]

# Pickles refer to it by its public home.
Optimizer.__module__ = __name__
