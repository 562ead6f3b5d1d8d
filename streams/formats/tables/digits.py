"""Compiled readers of plain numbers in cells. Each leaves -1 for Python to look at."""

import numpy as np

from algorithms.core.amounts import MICROS
from algorithms.core.arrays import Array
from algorithms.core.jit import njit_inline, njit_noalloc, tiered
from streams.codec.tokens import DOT, ZERO, byte, iso_time
from streams.model.times import FIRST_MILLISECONDS

_POWERS = 10 ** np.arange(19)


@njit_inline
def _number(text: Array, position: int, length: int, mark: int) -> tuple[int, int]:
    """The whole part or -1, and the millionths, cut to six places."""
    end = position + length
    whole, first = 0, position
    while position < end and 0 <= byte(text, position) - ZERO <= 9 and whole < 9 * 10**17:
        whole = whole * 10 + byte(text, position) - ZERO
        position += 1
    if position == first or (position < end and byte(text, position) != mark):
        return -1, 0
    millionths, worth = 0, MICROS
    for place in range(position + 1, end):
        digit = byte(text, place) - ZERO
        if not 0 <= digit <= 9:
            return -1, 0
        worth //= 10
        millionths += digit * worth
    return whole, millionths


@tiered
@njit_noalloc
def plain_amounts(
    text: Array, start: Array, length: Array, mark: int, factor: int, exponent: int, out: Array
) -> bool:
    """Fill in each `scaled_amount`. Returns whether any lost digits."""
    is_rounded = False
    for cell in range(len(start)):
        end = start[cell] + length[cell]
        out[cell], inexact = scaled_amount(text, start[cell], end, mark, factor, exponent)
        is_rounded |= inexact and out[cell] >= 0
    return is_rounded


@tiered
@njit_noalloc
def plain_wholes(text: Array, start: Array, length: Array, out: Array) -> None:
    for cell in range(len(start)):
        out[cell] = _number(text, start[cell], length[cell], -1)[0]


@tiered
@njit_noalloc
def plain_times(text: Array, start: Array, length: Array, unit: int, out: Array) -> None:
    for cell in range(len(start)):
        out[cell] = plain_time(text, start[cell], length[cell], unit)


@njit_inline
def plain_time(text: Array, first: int, length: int, unit: int) -> int:
    """Microseconds from ISO 8601 or from an epoch number. `unit` is `Times.plain_unit`."""
    whole, millionths = _number(text, first, length, DOT)
    if unit < 0:
        return -1
    if whole < 0:
        return iso_time(text, first, first + length)
    if unit == 0:
        if whole >= FIRST_MILLISECONDS * MICROS:
            return whole // 1000
        unit = MICROS if whole < FIRST_MILLISECONDS else 1000
        unit = unit if whole < FIRST_MILLISECONDS * 1000 else 1
    if whole >= FIRST_MILLISECONDS * MICROS // unit:
        return -1
    return whole * unit + millionths * unit // MICROS


@njit_inline
def scaled_amount(
    text: Array, position: int, end: int, mark: int, factor: int, exponent: int
) -> tuple[int, bool]:
    """The number times `factor` times 10 ** `exponent`, as `to_millionths` rounds it, or -1; and
    whether that lost digits.
    """
    first, shift = position, exponent + 6
    digits, in_fraction, dropped = 0, False, False
    while position < end:
        digit = byte(text, position) - ZERO
        if 0 <= digit <= 9:
            if digits < 9 * 10**17:
                digits, shift = digits * 10 + digit, shift - (1 if in_fraction else 0)
            else:
                dropped, shift = dropped or digit > 0, shift + (0 if in_fraction else 1)
        elif digit + ZERO == mark and position > first and not in_fraction:
            in_fraction = True
        else:
            return -1, False
        position += 1
    if not 0 < end - first <= 100 or factor == 0 or not -18 <= shift <= 18:
        return -1, False
    if factor > 1 and (dropped or digits > 9 * 10**18 // factor):
        return -1, False
    digits *= factor
    if shift >= 0:
        fits = digits < _POWERS[18 - shift] and not dropped
        return digits * _POWERS[shift] if fits else -1, False
    amount, rest = divmod(digits, _POWERS[-shift])
    half = _POWERS[-shift] // 2
    if rest > half or (rest == half and (dropped or amount & 1)):
        amount += 1
    return amount if amount > 0 or digits == 0 else -1, rest > 0 or dropped
