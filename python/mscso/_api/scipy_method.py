"""mscso as a custom method of `scipy.optimize.minimize`."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from .._checks import Floats
from .._report.callback import takes_convergence, takes_result_by_name
from .._space.bounds import parse_bounds
from .minimize import minimize

if TYPE_CHECKING:
    from .._report.result import Result


def scipy_method(
    fun: Callable[..., Any],
    x0: Floats,
    args: tuple[Any, ...] = (),
    *,
    bounds: Any = None,
    callback: Callable[..., Any] | None = None,
    **options: Any,
) -> "Result":
    """Pass this as ``method=`` to `scipy.optimize.minimize`.

    `bounds` are required. SciPy's ``options`` are the keyword arguments of `mscso.minimize`, and
    ``disp`` shows the progress bar. Derivatives and ``tol`` are ignored. As in SciPy, a callback
    gets the current point unless its parameter is named ``intermediate_result``.

    Examples
    --------
    >>> import mscso, scipy.optimize
    >>> result = scipy.optimize.minimize(
    ...     scipy.optimize.rosen, [0, 0], bounds=[(-2, 2)] * 2, method=mscso.scipy_method,
    ...     options={"rng": 0, "polish": True},
    ... )
    >>> result.x.round(3).tolist()
    [1.0, 1.0]
    """
    # For jac=True, SciPy wraps `fun` in a memo of one point, which threads and batches mix up.
    if (
        type(fun).__module__.startswith("scipy.")
        and getattr(options.get("jac"), "__self__", None) is fun
    ):
        with_gradient = vars(fun)["fun"]
        fun = lambda x, *more: with_gradient(x, *more)[0]  # noqa: E731
    for unused in ("jac", "hess", "hessp", "tol"):
        options.pop(unused, None)
    options.setdefault("progress", bool(options.pop("disp", False)))
    box = parse_bounds(bounds)
    if len(box) == 1:
        box = np.repeat(box, len(x0), axis=0)
    if len(box) == len(x0):
        x0 = np.clip(x0, *box.T)  # as SciPy's bounded methods do
    if callback is not None and not (takes_result_by_name(callback) or takes_convergence(callback)):
        with_point = callback
        callback = lambda state: with_point(state.x)  # noqa: E731
    return minimize(fun, box, args, x0=x0, callback=callback, **options)
