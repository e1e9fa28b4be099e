"""Compiled code without its layout: no comments, docstrings, line numbers or file names."""

import bisect
import dis
from collections.abc import Iterator
from types import CodeType
from typing import Any

# Where these stand depends on how statements are spread over lines, files and notebook cells.
_PADDING = {"NOP", "EXTENDED_ARG", "PUSH_NULL", "NOT_TAKEN"}
_SYNONYMS = {"LOAD_METHOD": "LOAD_ATTR"}
_CLASS_LAYOUT = ("__firstlineno__", "__doc__")
_JUMPS = {*dis.hasjrel, *dis.hasjabs}

Step = tuple[str, Any]


def steps(code: CodeType) -> list[Step]:
    """Each operation with its operand. A jump's operand is the number of the step it goes to."""
    listing = dis.Bytecode(code)
    kept: list[dis.Instruction] = []
    for instruction in listing:
        if instruction.opname == "STORE_NAME" and instruction.argval in _CLASS_LAYOUT:
            kept.pop()
        elif instruction.opname not in _PADDING:
            kept.append(instruction)
    offsets = [instruction.offset for instruction in kept]

    def number(offset: int) -> int:
        return bisect.bisect_left(offsets, offset)

    found: list[Step] = [
        (_SYNONYMS.get(i.opname, i.opname), number(i.argval) if i.opcode in _JUMPS else i.argval)
        for i in kept
    ]
    for entry in getattr(listing, "exception_entries", ()):
        found.append(("HANDLER", (number(entry.start), number(entry.end), number(entry.target))))
    return found


def nested_steps(code: CodeType) -> Iterator[Step]:
    """Also those of the functions, classes and comprehensions inside it."""
    for operation, operand in steps(code):
        yield operation, operand
        if isinstance(operand, CodeType):
            yield from nested_steps(operand)


def imported_modules(code: CodeType, package: str) -> Iterator[str]:
    """The full names that its import statements may refer to."""
    listing = list(nested_steps(code))
    for k, (operation, name) in enumerate(listing):
        if operation == "IMPORT_NAME":
            (_, level), (_, members) = listing[k - 2 : k]
            base = package.rsplit(".", level - 1)[0] if level else ""
            module = f"{base}.{name}".strip(".")
            yield module
            yield from (f"{module}.{member}" for member in members or ())
