"""Explicit SIMD for the numba kernels.

The loops here are a few vectors long and write the array that they read, so LLVM's own
vectoriser spends as long on alias checks and remainders as on the work. Vector types avoid
both, and LLVM lowers them to whatever the processor has.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from . import LANES
from .loader import stamp

I16, I32, I64, F32 = ir.IntType(16), ir.IntType(32), ir.IntType(64), ir.FloatType()


def compiled(signature: str) -> Callable[[Callable[..., Any]], Any]:
    """Compile a kernel now, and cache it unless no cache folder can be written."""

    def decorate(function: Callable[..., Any]) -> Any:
        function.__qualname__ += f"_{stamp(Path(function.__code__.co_filename).parent)}"
        try:
            return numba.njit(signature, nogil=True, cache=True)(function)
        except (RuntimeError, OSError):
            return numba.njit(signature, nogil=True)(function)

    return decorate


def vectorised(lanes: int = LANES, result: Any = types.void) -> Callable[[Callable[..., Any]], Any]:
    """Turn a function that emits instructions into one that kernels can call.

    It is given `Vectors`, and then the kernel's arguments. An array among them, also within a
    tuple, comes as the address of its data and the type of its elements.
    """

    def decorate(emit: Callable[..., Any]) -> Any:
        def generate(context: Any, b: ir.IRBuilder, signature: Any, arguments: Any) -> Any:
            def unpack(kind: Any, value: ir.Value) -> Any:
                if isinstance(kind, (types.Tuple, types.UniTuple)):
                    return list(map(unpack, kind.types, cgutils.unpack_tuple(b, value)))
                if isinstance(kind, types.Array):
                    data = context.make_array(kind)(context, b, value).data
                    return data, context.get_data_type(kind.dtype)
                return value

            return emit(Vectors(b, lanes), *unpack(signature.args[0], arguments[0]))

        return intrinsic(lambda _, *kinds: (result(types.StarArgTuple.from_types(kinds)), generate))

    return decorate


@dataclass(frozen=True)
class Vectors:
    """Emits loads, stores, constants and loops for vectors of so many `lanes`."""

    builder: ir.IRBuilder
    lanes: int

    def of(self, element: ir.Type) -> ir.VectorType:
        return ir.VectorType(element, self.lanes)

    def _address(self, array: Any, index: ir.Value) -> ir.Value:
        pointer = self.builder.gep(array[0], [index], source_etype=array[1])
        return self.builder.bitcast(pointer, self.of(array[1]).as_pointer())

    def load(self, array: Any, index: ir.Value) -> ir.Value:
        return self.builder.load(self._address(array, index), align=1, typ=self.of(array[1]))

    def store(self, array: Any, index: ir.Value, value: ir.Value) -> None:
        self.builder.store(value, self._address(array, index), align=1)

    def scalar(self, array: Any, index: ir.Value) -> ir.Value:
        address = self.builder.gep(array[0], [index], source_etype=array[1])
        return self.builder.load(address, typ=array[1])

    def bits(self, words: Any, index: ir.Value) -> ir.Value:
        return self.builder.bitcast(self.scalar(words, index), self.of(ir.IntType(1)))

    def spread(self, scalar: ir.Value) -> ir.Value:
        blank = ir.Constant(self.of(scalar.type), ir.Undefined)
        one = self.builder.insert_element(blank, scalar, I32(0))
        return self.builder.shuffle_vector(one, blank, ir.Constant(self.of(I32), None))

    def constant(self, element: ir.Type, value: float) -> ir.Value:
        return ir.Constant(self.of(element), [value] * self.lanes)

    def where(self, number: ir.Value, wanted: int) -> Any:
        """Emit code for one value of a number. numba would leave such a test inside its loop."""
        return self.builder.if_then(self.builder.icmp_signed("==", number, number.type(wanted)))

    @contextmanager
    def loop(self, start: ir.Value, stop: ir.Value, step: int = 1) -> Iterator[ir.Value]:
        with cgutils.for_range_slice(self.builder, start, stop, I64(step)) as (index, _):
            yield index
