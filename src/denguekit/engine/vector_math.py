"""Sine, cosine and logarithm across lanes. The C library would take them one lane at a time."""

from __future__ import annotations

import math
from collections.abc import Sequence

from denguekit.engine.ir import REALS, WORDS, Value

# π in three parts, of which the first two have few enough bits to multiply exactly.
_PI_HIGH = math.floor(math.pi * 2**24) / 2**24
_PI_PARTS = (_PI_HIGH, math.pi - _PI_HIGH, math.sin(math.pi))
_SINE_SERIES = [(-1) ** k / math.factorial(2 * k + 1) for k in range(12)]
_ARTANH_SERIES = [2 / (2 * k + 1) for k in range(11)]
_TWO_52 = 2.0**52


def polynomial(x: Value, coefficients: Sequence[float]) -> Value:
    result = x * coefficients[-1] + coefficients[-2]
    for coefficient in coefficients[-3::-1]:
        result = result * x + coefficient
    return result


def floor(x: Value) -> Value:
    return x.code.intrinsic("floor", x)


def sqrt(x: Value) -> Value:
    return x.code.intrinsic("sqrt", x)


def sin(x: Value) -> Value:
    half_turns = floor(x * (1 / math.pi) + 0.5)
    return _sine_beyond(x, half_turns, half_turns)


def cos(x: Value) -> Value:
    half_turns = floor(x * (1 / math.pi)) + 1
    return _sine_beyond(x, half_turns - 0.5, half_turns)


def _sine_beyond(x: Value, multiple: Value, half_turns: Value) -> Value:
    """±sin(x − multiple π), negative where `half_turns` is odd."""
    for part in _PI_PARTS:
        x = x - multiple * part
    x = (floor(half_turns * 0.5) * 2).equals(half_turns).choose(x, -x)
    return x * polynomial(x * x, _SINE_SERIES)


def log_of_positive(x: Value) -> Value:
    """The logarithm of a positive, finite, normal number."""
    bits = x.bits_as(WORDS)
    exponent = ((bits >> 52) | 0x433 << 52).bits_as(REALS) - (_TWO_52 + 1023)
    mantissa = (bits & (1 << 52) - 1 | 1023 << 52).bits_as(REALS)
    high = mantissa > math.sqrt(2)
    mantissa = high.choose(mantissa * 0.5, mantissa)
    ratio = (mantissa - 1) / (mantissa + 1)
    whole = high.choose(exponent + 1, exponent) * math.log(2)
    return whole + ratio * polynomial(ratio * ratio, _ARTANH_SERIES)
