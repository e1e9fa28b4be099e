"""Reduces every form of `rng` to one integer, which repeats the run."""

import hashlib
import re
import secrets
import struct
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._checks import show

_Generators = np.random.Generator | np.random.BitGenerator | np.random.RandomState
Seed = int | str | np.integer[Any] | Sequence[int] | np.random.SeedSequence | _Generators | None


def pick_rng(rng: Seed, seed: Seed) -> Seed:
    if rng is not None and seed is not None:
        raise TypeError(f"rng={show(rng)} and seed={show(seed)}: they are aliases, so give one")
    return seed if rng is None else rng


def _is_whole(value: object) -> bool:
    return isinstance(value, int | np.integer) and not isinstance(value, bool)


def to_seed(rng: Any) -> int:
    if type(rng) is int and rng >= 0:
        return rng
    if isinstance(rng, str) and re.fullmatch(r"[0-9]{1,3}(_[0-9]{3})+", rng):  # as tables export it
        return int(rng)
    if rng is None:
        return secrets.randbits(63)
    if isinstance(rng, np.random.RandomState):
        return int(rng.randint(2**63, dtype=np.uint64))
    if isinstance(rng, np.random.BitGenerator):
        rng = np.random.Generator(rng)
    if isinstance(rng, np.ndarray):
        rng = rng.tolist()
    if isinstance(rng, list | tuple) and rng and all(_is_whole(each) and each >= 0 for each in rng):
        rng = np.random.SeedSequence(rng)
    if isinstance(rng, np.random.Generator):
        return int(rng.integers(2**63))
    if isinstance(rng, np.random.SeedSequence):
        if isinstance(rng.entropy, int) and not rng.spawn_key:
            return rng.entropy
        return int(rng.generate_state(1, np.uint64)[0] >> np.uint64(1))
    if not _is_whole(rng):
        raise TypeError(
            f"rng={show(rng)}: it must be an int or a list of them, none negative, a SeedSequence "
            "or one of numpy's generators"
        )
    if rng < 0:
        raise ValueError(f"rng={rng}: a seed must not be negative")
    return int(rng)


def to_key(seed: int) -> tuple[int, ...]:
    """The first state of the core's generator."""
    return struct.unpack_from("<3Q", hashlib.sha256(hex(seed).encode()).digest())
