"""simpleeval, made to work on arrays and to hide no NaN."""

import ast
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
import simpleeval

from .._checks import is_number
from .formula_functions import FUNCTIONS, counted, decided, power


def _multiply(left: Any, right: Any) -> Any:
    is_sequence = isinstance(left, str | list) or isinstance(right, str | list)
    return simpleeval.safe_mult(left, right) if is_sequence else left * right


def _add(left: Any, right: Any) -> Any:
    return simpleeval.safe_add(left, right) if isinstance(left, str) else counted(left) + right


_OPERATORS = simpleeval.DEFAULT_OPERATORS | {
    ast.Pow: power,
    ast.Mult: _multiply,
    ast.Add: _add,
    ast.Sub: lambda left, right: counted(left) - right,
    ast.Not: lambda value: np.logical_not(decided(value)),
}


class Evaluator(simpleeval.SimpleEval):  # type: ignore[misc]
    def __init__(
        self, named: Callable[[ast.Name], Any], output: Callable[[str], Any] | None
    ) -> None:
        functions = {name: each.call for name, each in FUNCTIONS.items()}
        super().__init__(_OPERATORS, functions | {"output": output}, named)
        self.nodes |= {ast.List: self._sequence, ast.Tuple: self._sequence, ast.Dict: self._table}

    def _sequence(self, node: ast.List | ast.Tuple) -> Any:
        items = list(map(self._eval, node.elts))
        return np.array(items) if all(map(is_number, items)) else items

    def _table(self, node: ast.Dict) -> dict[Any, Any]:
        return dict(zip(map(self._eval, node.keys), map(self._eval, node.values), strict=True))

    def _eval_subscript(self, node: ast.Subscript) -> Any:
        parts = node.slice.elts if isinstance(node.slice, ast.Tuple) else None
        index = self._eval(node.slice) if parts is None else tuple(map(self._eval, parts))
        item = self._eval(node.value)[index]
        return item.item() if isinstance(item, np.generic) else item

    def _eval_compare(self, node: ast.Compare) -> Any:
        left, found = decided(self._eval(node.left)), True
        for relation, part in zip(node.ops, node.comparators, strict=True):
            if found is False:
                break
            right = decided(self._eval(part))
            found, left = found & self.operators[type(relation)](left, right), right
        return found

    def _eval_boolop(self, node: ast.BoolOp) -> Any:
        is_and, found = isinstance(node.op, ast.And), decided(self._eval(node.values[0]))
        for part in node.values[1:]:
            if np.ndim(found):
                found = (operator.and_ if is_and else operator.or_)(found, self._eval(part))
            elif bool(found) == is_and:
                found = decided(self._eval(part))
        return found

    def _eval_ifexp(self, node: ast.IfExp) -> Any:
        """Arrays are equal if all their elements are. Any other mask chooses for each element."""
        test = decided(self._eval(node.test))
        relation = node.test.ops[0] if isinstance(node.test, ast.Compare) else None
        if np.ndim(test) and not isinstance(relation, ast.Eq | ast.NotEq):
            return np.where(test, self._eval(node.body), self._eval(node.orelse))
        holds = np.any(test) if isinstance(relation, ast.NotEq) else np.all(test)
        return self._eval(node.body if holds else node.orelse)
