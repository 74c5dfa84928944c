"""Vector instructions for loops too short or irregular for the compiler to vectorise.

They are portable LLVM operations on contiguous float64 arrays. They check no bounds, so an array needs
`PADDING` spare items at its end.
"""

from typing import Any

from llvmlite import ir
from numba import extending, types

# Numba's annotations count the typing context among the caller's arguments.
intrinsic: Any = extending.intrinsic

SCAN_LANES = 32
CUBIC_LANES = 8
PADDING = SCAN_LANES


def _lanes_at(context: Any, builder: Any, array_type: Any, array: Any, index: Any, lanes: int) -> Any:
    first = builder.gep(context.make_array(array_type)(context, builder, array).data, [index])
    return builder.bitcast(first, ir.VectorType(ir.DoubleType(), lanes).as_pointer())


@intrinsic
def scan_steps(_: Any, signal: Any, start: Any) -> Any:
    """Bit masks of the `SCAN_LANES` steps from `start` on: rising, changing sign, and flat or ending at 0."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array, index = arguments
        before, after = (
            builder.load(_lanes_at(context, builder, signal, array, at, SCAN_LANES), align=8)
            for at in (index, builder.add(index, index.type(1)))
        )
        zero = ir.Constant(before.type, None)

        def mask(operator: str, left: Any, right: Any) -> Any:
            bits = builder.bitcast(builder.fcmp_ordered(operator, left, right), ir.IntType(SCAN_LANES))
            return builder.zext(bits, ir.IntType(64))

        masks = [
            mask(">", after, before),
            builder.xor(mask(">", before, zero), mask(">", after, zero)),
            builder.or_(mask("==", after, before), mask("==", after, zero)),
        ]
        return context.make_tuple(builder, signature.return_type, masks)

    return types.UniTuple(types.int64, 3)(signal, types.int64), generate


@intrinsic
def write_cubic(_: Any, out: Any, start: Any, offset: Any, coefficients: Any) -> Any:
    """Sets `out[start + k] = polyval(coefficients, offset + k)` for each `k` below `CUBIC_LANES`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        array, index, first, terms = arguments
        vector = ir.VectorType(ir.DoubleType(), CUBIC_LANES)

        def spread(scalar: Any) -> Any:
            single = builder.insert_element(ir.Constant(vector, None), scalar, ir.IntType(32)(0))
            picks = ir.Constant(ir.VectorType(ir.IntType(32), CUBIC_LANES), None)
            return builder.shuffle_vector(single, single, picks)

        times = builder.fadd(spread(first), ir.Constant(vector, [float(k) for k in range(CUBIC_LANES)]))
        value, *lower = (spread(builder.extract_value(terms, k)) for k in range(4))
        for term in lower:
            value = builder.fadd(builder.fmul(value, times, flags=["contract"]), term, flags=["contract"])
        builder.store(value, _lanes_at(context, builder, out, array, index, CUBIC_LANES), align=8)

    return types.void(out, types.int64, types.float64, types.UniTuple(types.float64, 4)), generate


@intrinsic
def count_bits(_: Any, mask: Any) -> Any:
    """How many bits of `mask` are set."""
    return types.int64(types.int64), lambda context, builder, signature, values: builder.ctpop(values[0])
