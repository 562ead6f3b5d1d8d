"""Exact sums of products of two amounts, as high·2⁶² + low with 0 <= low < 2⁶².

A graph's weights sum to less than 2⁶² millionths, so a flow density is below 2¹²⁴ units of 1e-12.
"""

from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from math import ceil
from typing import Any

from llvmlite import ir
from numba import types

from algorithms.core.interpreting import Intrinsic

PLACES = 12
LIMB_BITS = 62
LIMB = 1 << LIMB_BITS


def _add_product(typing_context: Any, high: Any, low: Any, left: Any, right: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        wide, narrow = ir.IntType(128), ir.IntType(64)
        high, low, left, right = (builder.sext(argument, wide) for argument in arguments)
        total = builder.add(low, builder.mul(left, right))
        high = builder.add(high, builder.ashr(total, wide(LIMB_BITS)))
        low = builder.and_(total, wide(LIMB - 1))
        limbs = [builder.trunc(limb, narrow) for limb in (high, low)]
        return context.make_tuple(builder, signature.return_type, limbs)

    return types.UniTuple(types.int64, 2)(*[types.int64] * 4), generate


def _sum_and_product(high: int, low: int, left: int, right: int) -> tuple[int, int]:
    return divmod(from_limbs(high, low) + int(left) * int(right), LIMB)


# add_product(high, low, left, right) gives the limbs of (high, low) + left·right, in compiled code.
add_product: Callable[[int, int, int, int], tuple[int, int]] = Intrinsic(
    _add_product, _sum_and_product
)


def from_limbs(high: int, low: int) -> int:
    """The value in units of 1e-12; `from_millionths(value, PLACES)` makes it an amount."""
    return int(high) * LIMB + int(low)


def flow_units(min_flow: Decimal | float) -> int:
    """The least density, in units of 1e-12, that reaches `min_flow`."""
    exact = Decimal(str(min_flow))
    if not exact.is_finite() or exact <= 0:
        raise ValueError(f"min_flow must be a finite number above 0, not {min_flow}")
    # No density lies outside these limits, and an extreme exponent would take long to expand.
    exact = min(max(exact, Decimal("1e-12")), Decimal("2e25"))
    return ceil(Fraction(exact) * Fraction(10) ** PLACES)
