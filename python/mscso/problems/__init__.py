"""Benchmark functions, design problems, and your own problems, by name."""

from ._problem import Problem
from ._registry import get, names, register

__all__ = ["Problem", "get", "names", "register"]

# Pickles refer to these by their public home.
Problem.__module__ = get.__module__ = __name__
