"""Dataclasses that the core makes and reads once per point; see cpp/bindings/calls/returned.cpp."""

from dataclasses import fields
from typing import Any


class _Plain:
    """It brings a real `__dict__`, for what a subclass adds."""


class Slotted(_Plain):
    """Its fields are in slots, for speed. To `vars` and to pickle it is a plain dataclass."""

    __slots__ = ()

    @property
    def __dict__(self) -> dict[str, Any]:  # type: ignore[override]
        held = {each.name: getattr(self, each.name) for each in fields(self)}  # type: ignore[arg-type]
        return held | super().__dict__

    def __getstate__(self) -> dict[str, Any]:
        return vars(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, value in state.items():
            object.__setattr__(self, name, value)
