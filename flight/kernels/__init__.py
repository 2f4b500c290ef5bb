"""The flight arithmetic in C. The headers here state each kernel's inputs and outputs."""

from typing import Any, TypeAlias

from flight.kernels._native import ffi, lib

CData: TypeAlias = Any
"""A pointer to one of the headers' structs, or an array inside one."""

__all__ = ["CData", "ffi", "lib"]
