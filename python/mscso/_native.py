"""Loads the extension module for the best instruction set that this CPU has."""

import functools
import importlib
import importlib.metadata
import os
from typing import TYPE_CHECKING, Any

# With OMP_PROC_BIND or OMP_PLACES, loading OpenMP binds this thread to one core. Every thread and
# process that it starts would inherit that, so it is undone.
_allowed = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else None

from . import _core_baseline  # noqa: E402

if _allowed is not None and os.sched_getaffinity(0) != _allowed:
    os.sched_setaffinity(0, _allowed)


_usable = _core_baseline.Build().usable
SIMD = os.environ.get("MSCSO_SIMD", "").strip().lower() or _usable[-1]
if SIMD not in _usable:
    raise ImportError(f"MSCSO_SIMD={SIMD!r}: on this CPU it must be one of {_usable}")

if TYPE_CHECKING:
    from . import _core_baseline as core
else:
    core = importlib.import_module(f"._core_{SIMD}", __package__)

__all__ = ["core"]  # mypy exports an imported name only if it is listed


@functools.cache
def version() -> str:
    return importlib.metadata.version("mscso")


@functools.cache
def _cpus_given(affinity: int | None) -> int:
    # Reading the container's quota takes longer than a short run, hence the cache.
    import loky

    return int(loky.cpu_count())


def available_cpus() -> int:
    """The cores that this process may use, given its CPU affinity and container quota."""
    return _cpus_given(len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else None)


HAS_OPENMP = core.Build().openmp > 0


def default_threads() -> int:
    return min(available_cpus(), core.Build().openmp_threads)


def build_info() -> dict[str, Any]:
    """Describe this build and how it runs here.

    Returns
    -------
    dict
        ``version``; ``compiler``; ``simd``, the kernels in use, and ``simd_available``;
        ``instruction_set``, the kernels' own name for their target; ``openmp``, False for a
        one-thread build; and ``threads``, the most that a run uses by default.
    """
    build = core.Build()
    return {
        "version": version(),
        "compiler": build.compiler,
        "simd": SIMD,
        "simd_available": build.usable,
        "instruction_set": build.instruction_set,
        "openmp": HAS_OPENMP,
        "threads": default_threads(),
    }
