"""Random numbers inside kernels. Each run has its own stream, which only its lane advances."""

from __future__ import annotations

import math

import numpy as np

from denguekit.core.arrays import Array
from denguekit.engine.ir import MASK, REALS, WORDS, Code, Memory, Value, Variable
from denguekit.engine.vector_math import floor, log_of_positive, polynomial, sqrt

_SMALL_MEAN = 10
_STIRLING_SERIES = (1 / 12, -1 / 360, 1 / 1260)


def seed_streams(seed: int, first_run: int, runs: int) -> Array:
    """The state of each run's generator: four words of the seed's SplitMix64 sequence."""
    counters = np.arange(4 * first_run + 1, 4 * (first_run + runs) + 1, dtype=np.uint64)
    words = np.random.SeedSequence(seed).generate_state(1, np.uint64)
    words = words + counters * np.uint64(0x9E3779B97F4A7C15)
    for shift, multiplier in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
        words = (words ^ (words >> np.uint64(shift))) * np.uint64(multiplier)
    return words.reshape(runs, 4)


def _rotate(word: Value, bits: int) -> Value:
    return (word << bits) | (word >> 64 - bits)


class Streams:
    """Blackman and Vigna's xoshiro256++, in each lane."""

    def __init__(self, code: Code, state: Memory) -> None:
        self._code, self._state = code, Memory(code, state.address, WORDS)

    def uniform(self, lanes: Value) -> Value:
        """A number strictly between 0 and 1."""
        old = a, b, c, d = [self._state[i] for i in range(4)]
        bits = _rotate(a + d, 23) + a
        new = (a ^ d ^ b, b ^ c ^ a, c ^ a ^ (b << 17), _rotate(d ^ b, 45))
        for i in range(4):
            self._state[i] = lanes.choose(new[i], old[i])
        return ((bits >> 12) | 1023 << 52).bits_as(REALS) - (1 - 2**-53)

    def exponential(self, lanes: Value) -> Value:
        return -log_of_positive(self.uniform(lanes))

    def poisson(self, mean: Value, lanes: Value) -> Value:
        count = Variable(self._code, 0)
        small, large = lanes & (mean > 0) & (mean < _SMALL_MEAN), lanes & (mean >= _SMALL_MEAN)
        with self._code.when(small.any()):
            self._by_inversion(mean, small, count)
        with self._code.when(large.any()):
            self._by_rejection(mean, large, count)
        return count.value

    def _by_inversion(self, mean: Value, lanes: Value, count: Variable) -> None:
        code = self._code
        chance = Variable(code, code.intrinsic("exp", -mean.at_most(_SMALL_MEAN)))
        left = Variable(code, lanes.choose(self.uniform(lanes) - chance.value, 0))
        with code.repeat_while(lambda: (left.value > 1e-15).any()):
            going = (left.value > 1e-15) & (count.value < 100)
            count.update(going, count.value + 1)
            chance.value *= mean / count.value.at_least(1)
            left.value = going.choose(left.value - chance.value, 0)

    def _by_rejection(self, mean: Value, lanes: Value, count: Variable) -> None:
        """Hörmann's transformed rejection, PTRS (1993)."""
        mean = lanes.choose(mean.at_most(1e15), _SMALL_MEAN)
        b = 0.931 + 2.53 * sqrt(mean)
        a = -0.059 + 0.02483 * b
        inverse_alpha, squeeze = 1.1239 + 1.1328 / (b - 3.4), 0.9277 - 3.6224 / (b - 2)
        waiting = Variable(self._code, lanes, MASK)
        with self._code.repeat_while(lambda: waiting.value.any()):
            u, v = self.uniform(waiting.value) - 0.5, self.uniform(waiting.value)
            edge = 0.5 - abs(u)
            k = floor((2 * a / edge + b) * u + mean + 0.43)
            possible = (k >= 0) & ((edge >= 0.013) | (v <= edge))
            height = log_of_positive(v * inverse_alpha / (a / (edge * edge) + b))
            under = height <= _log_poisson(k.at_least(0), mean)
            taken = waiting.value & (((edge >= 0.07) & (v <= squeeze)) | (possible & under))
            count.update(taken, k)
            waiting.value &= ~taken


def _log_poisson(k: Value, mean: Value) -> Value:
    """log P(k), by Stirling's series for (k + 4)!, which is exact enough from k = 0."""
    n = k + 4
    per_n = 1 / n
    correction = per_n * polynomial(per_n * per_n, _STIRLING_SERIES)
    falling = (n / mean) * ((n - 1) / mean) * ((n - 2) / mean) * ((n - 3) / mean)
    rest = log_of_positive(falling / sqrt(math.tau * n))
    return n * log_of_positive(mean / n) + (n - mean) + rest - correction
