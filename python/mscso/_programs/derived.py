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
from .formula_functions import FUNCTIONS, Function, UndecidedError, comparison, power

_MOST_CHARACTERS = 2000
_CALLABLE = FUNCTIONS | {"output": Function(str)}
_COMPARISONS = {ast.Lt: "lt", ast.LtE: "le", ast.Gt: "gt", ast.GtE: "ge", ast.Eq: "eq"}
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
    import simpleeval

    def multiply(left: Any, right: Any) -> Any:
        is_sequence = isinstance(left, str | list) or isinstance(right, str | list)
        return simpleeval.safe_mult(left, right) if is_sequence else left * right

    def add(left: Any, right: Any) -> Any:
        return simpleeval.safe_add(left, right) if isinstance(left, str) else left + right

    made = simpleeval.SimpleEval(
        operators={
            **simpleeval.DEFAULT_OPERATORS,
            **{node: comparison(name) for node, name in _COMPARISONS.items()},
            ast.NotEq: comparison("ne"),
            ast.Pow: power,
            ast.Mult: multiply,
            ast.Add: add,
        },
        functions={name: each.call for name, each in FUNCTIONS.items()} | {"output": output},
        names=lambda node: lookup(_name_of(node)),
    )

    def sequence(node: ast.List | ast.Tuple) -> Any:
        items = [made._eval(each) for each in node.elts]
        return np.array(items) if all(map(is_number, items)) else items

    def subscript(node: ast.Subscript) -> Any:
        is_pair = isinstance(node.slice, ast.Tuple)
        index = tuple(map(made._eval, node.slice.elts)) if is_pair else made._eval(node.slice)  # type: ignore[attr-defined]
        item = made._eval(node.value)[index]
        return item.item() if isinstance(item, np.generic) else item

    made.nodes |= {ast.List: sequence, ast.Tuple: sequence, ast.Subscript: subscript}
    made.nodes[ast.Dict] = lambda node: {
        made._eval(k): made._eval(v) for k, v in zip(node.keys, node.values, strict=True)
    }
    return made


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


def in_order(formulas: Sequence[Formula]) -> list[Formula]:
    """Each after those that it uses. A name within its own definition is the program's output."""
    uses = {each.name: each.refers_to() for each in formulas}
    # What each needs in the end, by Warshall's algorithm.
    needs = {name: set(used & uses.keys()) for name, used in uses.items()}
    for via in uses:
        for needed in needs.values():
            needed |= needs[via] if via in needed else set()
    places, before = {name: k for k, name in enumerate(uses)}, dict[str, set[str]]()
    for name, used in uses.items():
        later = {each for each in used & uses.keys() if places[each] > places[name]}
        if redefined := sorted(each for each in later if each in needs[each]):
            warn(
                f"derived[{name!r}] uses {listed(redefined)}, which a formula below defines in "
                "terms of itself. So the program's output of that name is used here"
            )
        before[name] = (used & uses.keys()) - {name, *redefined}
        before[name] |= {
            e for e in uses if name in uses[e] and places[e] < places[name] and name in needs[name]
        }
    ordered: dict[str, Formula] = {}
    while len(ordered) < len(formulas):
        waiting = [each for each in formulas if each.name not in ordered]
        first = next((each for each in waiting if before[each.name] <= ordered.keys()), waiting[0])
        ordered[first.name] = first
    return list(ordered.values())
