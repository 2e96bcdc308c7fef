"""Explicit SIMD for the numba kernels.

The loops here are a few vectors long and write the array that they read, so LLVM's own
vectoriser spends as long on alias checks and remainders as on the work. Vector types avoid
both, and LLVM lowers them to whatever the processor has.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any, cast

import numba
from llvmlite import ir

from . import LANES
from .loader import stamp

I1, I8, I16, I32, I64 = map(ir.IntType, (1, 8, 16, 32, 64))
F32 = ir.FloatType()


def compiled(signature: str) -> Callable[[Callable[..., Any]], Any]:
    """Compile a kernel now, and cache it unless no cache folder can be written."""

    def decorate(function: Callable[..., Any]) -> Any:
        function.__qualname__ += f"_{stamp(Path(function.__code__.co_filename).parent)}"
        try:
            return numba.njit(signature, nogil=True, cache=True)(function)
        except (RuntimeError, OSError):
            return numba.njit(signature, nogil=True)(function)

    return decorate


def vector(element: ir.Type) -> ir.VectorType:
    return ir.VectorType(element, LANES)


class Vectors:
    """Loads, stores and constants, LANES wide, for the body of a numba intrinsic."""

    def __init__(self, context: Any, builder: ir.IRBuilder, signature: Any, args: Any) -> None:
        self.builder = builder

        def unpack(kind: Any, value: ir.Value) -> Any:
            if isinstance(kind, numba.types.BaseTuple):
                return [
                    unpack(each, builder.extract_value(value, i))
                    for i, each in enumerate(cast(Any, kind))
                ]
            if isinstance(kind, numba.types.Array):
                return context.make_array(kind)(context, builder, value).data
            return value

        self.arguments = [unpack(*pair) for pair in zip(signature.args, args, strict=True)]

    def _address(self, array: ir.Value, index: ir.Value, element: ir.Type) -> ir.Value:
        pointer = self.builder.gep(array, [index], source_etype=element)
        return self.builder.bitcast(pointer, vector(element).as_pointer())

    def load(self, array: ir.Value, index: ir.Value, element: ir.Type) -> ir.Value:
        return self.builder.load(self._address(array, index, element), align=1, typ=vector(element))

    def scalar(self, array: ir.Value, index: ir.Value, element: ir.Type) -> ir.Value:
        return self.builder.load(
            self.builder.gep(array, [index], source_etype=element), typ=element
        )

    def bits(self, words: ir.Value, index: ir.Value) -> ir.Value:
        return self.builder.bitcast(self.scalar(words, index, I16), vector(I1))

    def store(self, array: ir.Value, index: ir.Value, value: ir.Value) -> None:
        self.builder.store(value, self._address(array, index, value.type.element), align=1)

    def spread(self, scalar: ir.Value) -> ir.Value:
        blank = ir.Constant(vector(scalar.type), ir.Undefined)
        one = self.builder.insert_element(blank, scalar, I32(0))
        return self.builder.shuffle_vector(one, blank, ir.Constant(vector(I32), None))

    def constant(self, element: ir.Type, value: float) -> ir.Value:
        return ir.Constant(vector(element), [value] * LANES)
