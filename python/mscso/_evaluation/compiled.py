"""Recognises compiled functions: numba cfuncs, ctypes pointers and `scipy.LowLevelCallable`."""

import ctypes
import functools
import re
from typing import Any

from .._native import core

_SIZES = {
    name: ctypes.sizeof(kind)
    for kind, names in [
        (ctypes.c_int, ["int", "uint", "unsigned int", "int32_t", "uint32_t"]),
        (ctypes.c_long, ["long", "ulong", "unsigned long"]),
        (ctypes.c_int64, ["longlong", "ulonglong", "long long", "int64_t", "uint64_t"]),
        (ctypes.c_size_t, ["size_t", "ssize_t", "intptr_t", "npy_intp", "Py_ssize_t"]),
    ]
    for name in names
}


def _c_name(kind: Any) -> str:
    if kind is None:
        return "void"
    if kind is ctypes.c_void_p:
        return "void *"
    if isinstance(kind, type) and issubclass(kind, ctypes._Pointer):
        return f"{_c_name(kind._type_)} *"
    return str(getattr(kind, "__name__", kind)).removeprefix("c_")


def _from_ctypes(function: Any) -> tuple[str, int, int]:
    if function._flags_ & ctypes._FUNCFLAG_PYTHONAPI:  # type: ignore[attr-defined]
        raise TypeError("fun is a ctypes function that needs the GIL: use CFUNCTYPE or CDLL")
    arguments = ", ".join(_c_name(kind) for kind in function.argtypes or ())
    address = ctypes.cast(function, ctypes.c_void_p).value or 0
    return f"{_c_name(function.restype)} ({arguments})", address, 0


def _from_capsule(function: Any) -> tuple[str, int, int]:
    capsule, signature = tuple.__getitem__(function, 0), function.signature
    prototype = functools.partial(ctypes.PYFUNCTYPE, ctypes.c_void_p, ctypes.py_object)
    pointer = prototype(ctypes.c_char_p)(("PyCapsule_GetPointer", ctypes.pythonapi))
    context = prototype()(("PyCapsule_GetContext", ctypes.pythonapi))
    return signature, pointer(capsule, signature.encode()) or 0, context(capsule) or 0


def _inspect(fun: Any) -> tuple[str, int, int] | None:
    """The C signature, the address and the user's data pointer."""
    if isinstance(fun, ctypes._CFuncPtr):  # type: ignore[attr-defined]
        return _from_ctypes(fun)
    if type(fun).__name__ == "CFunc" and type(fun).__module__.startswith("numba"):
        return _from_ctypes(fun.ctypes)
    if type(fun).__name__ == "LowLevelCallable" and isinstance(fun, tuple):
        return _from_capsule(fun)
    return None


def compiled_function(name: str, fun: object, dim: int) -> core.Objective | None:
    """None for a Python function. The caller must keep `fun` alive."""
    found = _inspect(fun)
    if found is None:
        return None
    signature, address, data = found
    plain = re.sub(r"\s*\*", " *", re.sub(r"\bconst\b\s*", "", signature))
    match = re.fullmatch(r"double ?\((.+?), ?(.+?)(, ?void \*)?\)", plain)
    if match:
        size_first = match[2] == "double *"
        size, point = (match[1], match[2]) if size_first else (match[2], match[1])
    if not match or point != "double *" or size not in _SIZES:
        raise TypeError(
            f"{name} has the signature {signature!r}: a compiled function must be "
            "'double (int n, double *x)' or 'double (double *x, int n)', with a size of any "
            "integer type of 32 or 64 bits, and may take a last argument 'void *user_data'"
        )
    if address == 0:
        raise ValueError(f"{name} is a null function pointer")
    return core.compiled(dim, address, size_first, _SIZES[size] == 8, bool(match[3]), data)
