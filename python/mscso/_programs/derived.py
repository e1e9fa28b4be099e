"""Values that are computed from variables and outputs, such as a mass from a volume."""

import ast
import keyword
import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from .._checks import is_number, listed, show, unknown, warn
from .._evaluation.errors import EvaluationError
from .formula_functions import FUNCTIONS, REDUCTIONS, Function, UndecidedError

_MOST_CHARACTERS = 2000
_CALLABLE = FUNCTIONS | {"output": Function(str)}
# Python's other keywords, such as yield and lambda, are names here. They get a mark to be parsed.
_RESERVED = set(keyword.kwlist) - {
    *["if", "else", "and", "or", "not", "in", "is", "for", "True", "False", "None"]
}
_MARK = "__name"
_TEXT_OR_WORD = re.compile(r""""[^"]*"|'[^']*'|\w+""")

Lookup = Callable[[str], Any]


def _parse(text: str) -> ast.expr:
    marked = _TEXT_OR_WORD.sub(lambda m: m[0] + _MARK if m[0] in _RESERVED else m[0], text)
    return ast.parse(marked, mode="eval").body


def _name_of(node: ast.Name) -> str:
    return node.id.removesuffix(_MARK)


def _evaluator(lookup: Lookup, output: Lookup | None) -> Any:
    from .formula_evaluator import Evaluator  # which other runs need not import

    return Evaluator(lambda node: lookup(_name_of(node)), output)


def _fault_in(node: ast.AST, evaluator: Any) -> str | None:
    if isinstance(node, ast.BitXor | ast.Attribute):
        return 'write a power as a**b, and a name with a dot as output("a.b")'
    if isinstance(node, ast.Call):
        if (name := ast.unparse(node.func)) not in _CALLABLE:
            return unknown("function", name, _CALLABLE)
        _, least, most = _CALLABLE[name]
        if not least <= len(node.args) <= most:
            return f"{name} cannot take {len(node.args)} arguments"
    if isinstance(node, ast.Constant) and isinstance(node.value, complex):
        return "it cannot have complex numbers"
    if isinstance(node, ast.operator) and type(node) not in evaluator.operators:
        return "it has an operator that is not supported"
    if isinstance(node, ast.expr) and type(node) not in evaluator.nodes:
        return f"{ast.unparse(node)} is not supported. Arithmetic works on whole arrays"
    return None


def _sure_parts(node: ast.AST) -> Iterator[ast.expr]:
    """Those that are computed whatever the conditions come to."""
    if isinstance(node, ast.BinOp | ast.Subscript | ast.Call):
        yield node
    for child in [] if isinstance(node, ast.IfExp | ast.BoolOp) else ast.iter_child_nodes(node):
        yield from _sure_parts(child)


def _names_in(tree: ast.AST) -> set[str]:
    called = {node.func for node in ast.walk(tree) if isinstance(node, ast.Call)}
    return {_name_of(n) for n in ast.walk(tree) if isinstance(n, ast.Name) and n not in called}


def _unreduced(node: ast.AST, pairings: list[set[str]]) -> set[str]:
    """The names whose elements reach this part. It notes those that meet element by element."""
    if isinstance(node, ast.Name):
        return {_name_of(node)}
    parts = [_unreduced(child, pairings) for child in ast.iter_child_nodes(node)]
    called = ast.unparse(node.func) if isinstance(node, ast.Call) else ""
    if called == "interp":  # the function's name and the points that are wanted pair with nothing
        pairings.append(parts[2] | parts[3])
        return parts[1]
    names = set[str]().union(*parts)
    if called not in REDUCTIONS or called == "trapezoid":
        pairings.append(names)
    is_element = isinstance(node, ast.Subscript) and isinstance(
        node.slice, ast.Constant | ast.UnaryOp
    )
    return set() if called in REDUCTIONS or is_element else names


def _outputs_in(tree: ast.AST) -> list[ast.expr]:
    calls = (node for node in ast.walk(tree) if isinstance(node, ast.Call))
    return [call.args[0] for call in calls if ast.unparse(call.func) == "output"]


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
            tree = _parse(self.text)
        except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
            reason = getattr(error, "msg", error)
            raise ValueError(f"{place}: it is no formula: {reason}") from None
        evaluator = _evaluator(str, None)
        for fault in filter(None, (_fault_in(node, evaluator) for node in ast.walk(tree))):
            raise ValueError(f"{place}: {fault}")
        self.names = _names_in(tree)
        self._reads_outputs = bool(_outputs_in(tree))
        self.try_with({})

    def try_with(self, example: Mapping[str, Any]) -> None:
        """Raises for a part that needs no output, and that no other values could save."""
        evaluator = _evaluator(lambda name: _operand(example.get(name, math.pi)), None)
        for part in _sure_parts(_parse(self.text)):
            names = _names_in(part) - {"pi"}
            if names <= example.keys() and not _outputs_in(part):
                try:
                    with np.errstate(all="ignore"):
                        evaluator._eval(part)
                except Exception as error:
                    is_fixed_index = isinstance(part, ast.Subscript) and not _names_in(part.slice)
                    if not names or is_fixed_index:
                        raise ValueError(
                            f"derived[{self.name!r}]={self.text!r}: {ast.unparse(part)} cannot be "
                            f"computed: {error}"
                        ) from None

    def refers_to(self) -> set[str]:
        """Its names, with those that can only be written within ``output()``."""
        quoted = (each for each in _outputs_in(_parse(self.text)) if isinstance(each, ast.Constant))
        return self.names | {
            str(each.value) for each in quoted if not str(each.value).isidentifier()
        }

    def paired_names(self) -> list[set[str]]:
        pairings: list[set[str]] = []
        _unreduced(_parse(self.text), pairings)
        return pairings

    def needs_only(self, known: Mapping[str, Any]) -> bool:
        return not self._reads_outputs and self.names - {"pi"} <= known.keys()

    def value(self, known: Mapping[str, Any], output: Lookup | None = None) -> Any:
        """Without `output` it may be any text for a template, and else it is a number or array."""
        names = {"pi": math.pi}
        for name in sorted(self.names):
            if name in known or (output is not None and name != "pi"):
                names[name] = _operand(known[name] if name in known or not output else output(name))
        try:
            with np.errstate(all="ignore"):
                value = _evaluator(names.__getitem__, output)._eval(tree := _parse(self.text))
            value = value.item() if isinstance(value, np.generic) else value
            if np.iscomplexobj(value) or (
                output and not isinstance(value, int | float | np.ndarray)
            ):
                raise TypeError(f"{show(value)} is no real number")
        except UndecidedError:
            return math.nan
        except EvaluationError:
            raise
        except Exception as error:
            raise EvaluationError(
                f"{self.name} = {self.text} cannot be computed: {error}"
            ) from None
        is_part = isinstance(value, np.ndarray) and isinstance(tree, ast.Name | ast.Subscript)
        # A template writes a part of an array variable with its brackets.
        return value.tolist() if is_part and output is None else value


def _operand(value: Any) -> Any:
    is_numeric = isinstance(value, list | tuple) and all(map(is_number, value))
    return np.array(value) if is_numeric else value


def _loops(uses: Mapping[str, set[str]]) -> dict[str, set[str]]:
    """For each formula, those that it needs and that need it in turn (Warshall's algorithm)."""
    needs = {name: set(used) for name, used in uses.items()}
    for via in uses:
        for needed in (each for each in needs.values() if via in each):
            needed |= needs[via]
    return {name: {each for each in needs[name] if name in needs[each]} for name in uses}


def in_order(formulas: Sequence[Formula], warns: bool = False) -> list[Formula]:
    """Each after those that it uses. A name that is defined by itself is first an output."""
    by_name = {each.name: each for each in formulas}
    uses = {name: each.refers_to() & by_name.keys() for name, each in by_name.items()}
    loops, before, above = _loops(uses), {name: set[str]() for name in uses}, set[str]()
    for name, used in uses.items():
        for other in sorted(used - {name}):
            if other in above or not loops[other]:
                before[name].add(other)
                continue
            before[other].add(name)
            if warns:
                warn(
                    f"derived[{name!r}] uses {other}, which is defined below it by a circle of "
                    f"formulas: {listed(sorted(loops[other]))}. So there {other} must be an output "
                    "of the program"
                )
        above.add(name)
    ordered: dict[str, Formula] = {}
    while waiting := [name for name in by_name if name not in ordered]:
        first = next((name for name in waiting if before[name] <= ordered.keys()), waiting[0])
        ordered[first] = by_name[first]
    return list(ordered.values())
