"""Values that are computed from variables and outputs, such as a mass from a volume."""

import ast
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .._checks import show, unknown
from .._evaluation.errors import EvaluationError

_OF_MATH = "sqrt exp log log10 sin cos tan asin acos atan atan2 hypot floor ceil radians degrees"
_FUNCTIONS: dict[str, Any] = {name: getattr(math, name) for name in _OF_MATH.split()}
_FUNCTIONS |= {"abs": abs, "min": min, "max": max, "sum": sum, "round": round}
_MOST_CHARACTERS = 2000


class Formula:
    """``output("max stress")`` stands for an output whose name is no single word."""

    def __init__(self, name: str, text: object) -> None:
        self.name, self.text = name, " ".join(str(text).split())
        place = f"derived[{name!r}]={show(text)}"
        if not isinstance(text, str) or len(text) > _MOST_CHARACTERS:
            raise TypeError(
                f"{place}: it must be a formula, as text of at most {_MOST_CHARACTERS:,} characters"
            )
        try:
            nodes = list(ast.walk(ast.parse(self.text, mode="eval")))
        except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
            reason = getattr(error, "msg", error)
            raise ValueError(f"{place}: it is no formula: {reason}") from None
        called = [node.func for node in nodes if isinstance(node, ast.Call)]
        callable_names = [*_FUNCTIONS, "output"]
        for function in map(ast.unparse, called):
            if function not in callable_names:
                raise ValueError(f"{place}: {unknown('function', function, callable_names)}")
        if any(isinstance(node, ast.BitXor | ast.Attribute) for node in nodes):
            raise ValueError(
                f'{place}: write a power as a**b, and a name with a dot as output("a.b")'
            )
        self.names = {n.id for n in nodes if isinstance(n, ast.Name) and n not in called}
        self._reads_outputs = "output" in map(ast.unparse, called)

    def needs_only(self, known: Mapping[str, Any]) -> bool:
        return not self._reads_outputs and self.names - {"pi"} <= known.keys()

    def value(self, known: Mapping[str, Any], output: Callable[[str], float] | None = None) -> Any:
        from simpleeval import SimpleEval

        names = {"pi": math.pi}
        for name in self.names:
            if name in known:
                held = known[name]
                names[name] = held.tolist() if isinstance(held, np.ndarray) else held
            elif output is not None and name != "pi":
                names[name] = output(name)
        try:
            value = SimpleEval(functions=_FUNCTIONS | {"output": output}, names=names).eval(
                self.text
            )
            if isinstance(value, complex) or (output and not isinstance(value, int | float)):
                raise TypeError(f"{show(value)} is no real number")
        except EvaluationError:
            raise
        except Exception as error:
            raise EvaluationError(
                f"{self.name} = {self.text} cannot be computed: {error}"
            ) from None
        return value
