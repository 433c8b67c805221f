"""Kernels for runs that count individuals: exact jumps, a chain in fixed steps, and leaps.

The rates function gives each channel's rate, never negative. The table of changes has a row
(channel, variable, amount, whether rates read the variable) for all that a channel moves.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from denguekit.engine.ir import INDEX, MASK, REAL, Memory, Value, Variable
from denguekit.engine.kernel import Field, Kernel, Status
from denguekit.engine.random import Streams
from denguekit.engine.vector_math import floor, log_of_positive

_LEAP_SHARE = 0.03  # of any compartment, by which one leap may be expected to change it
_FEW = 10  # individuals, below which a compartment changes one at a time
_SMALLEST_LEAP = 4  # events


class _Change(NamedTuple):
    channel: Value
    variable: Value
    amount: Value
    is_read: Value


class _JumpKernel(Kernel):
    def __init__(self, has_triggers: bool) -> None:
        super().__init__()
        self._has_triggers = has_triggers
        self.channels = self.argument("channel_count")
        self.rates = self.scratch

    @contextmanager
    def each_jump(self) -> Iterator[Value]:
        with self.each_block():
            self.random = Streams(self.code, self.per_run("streams"))
            with self.each_step() as active:
                yield active
                if self._has_triggers:
                    self.active.value &= ~self.triggers_changed(self.t.value, self.y)

    @contextmanager
    def each_change(self) -> Iterator[_Change]:
        table = self.code.memory(self.argument("changes"), INDEX)
        with self.code.count(self.argument("change_count")) as index:
            channel, variable, amount, is_read = (table[4 * index + k] for k in range(4))
            amount = self.code.emit("sitofp", amount.raw, REAL)
            yield _Change(channel, variable, amount, is_read > 0)

    def accumulate(self, rates: Memory) -> Value:
        """Turn rates into running sums, and give their total. Lanes with no number fail."""
        total = Variable(self.code, 0)
        with self.code.count(self.channels) as j:
            total.value += rates[j]
            rates[j] = total.value
        self.fail(self.active.value & ~total.value.is_finite(), Status.STALLED)
        return total.value

    def fire(self, lanes: Value, sums: Memory, level: Value, y: Memory) -> None:
        """Apply the first channel whose running sum passes `level`."""
        below = Variable(self.code, 0, MASK)
        level = lanes.choose(level, float("inf"))
        with self.code.count(self.channels) as j:
            passed = sums[j] > level
            sums[j] = (passed & ~below.value).choose(1, 0)
            below.value = passed
        with self.each_change() as change:
            y[change.variable] += sums[change.channel] * change.amount

    def move_to(self, lanes: Value, t_new: Value, slack: Value | float = 0) -> None:
        self.record(lanes, t_new - slack, self._unchanged)
        self.t.update(lanes, t_new)

    def _unchanged(self, time: Value) -> Callable[[Value], Value]:
        return lambda i: self.y[i]


def exact_kernel(varies_in_time: bool, has_triggers: bool) -> Kernel:
    """Gillespie's direct method. Rates that vary in time are thinned from an upper bound.

    The helper function bounds the total rate over a span of time, whose length adapts.
    """
    kernel = _JumpKernel(has_triggers)
    with kernel.each_jump() as active:
        t, horizon = kernel.t.value, kernel.stop
        wait = kernel.random.exponential(active)
        if varies_in_time:
            given = kernel.progress[Field.STEP]
            span = (given > 0).choose(given, horizon - t).at_most(horizon - t)
            horizon = (span < horizon - t).choose(t + span, horizon)
            kernel.call("helper", t, kernel.y, kernel.rates, end=horizon)
            ceiling = kernel.rates[0]
            usable = ceiling.is_finite()
            arrival = t + wait / ceiling
            t_new = usable.choose(arrival.at_most(horizon), t)
            kernel.call("rates", t_new, kernel.y, kernel.rates)
            total = kernel.accumulate(kernel.rates)
            kernel.fail(active & ~usable & (span < abs(t) * 1e-14 + 1e-100), Status.STALLED)
            level = kernel.random.uniform(active) * ceiling
            proposed = usable & (arrival < horizon)
            jumps = proposed & (level < total)
            factor = (usable & ~proposed).choose(2, jumps.choose(1, 0.5))
            kernel.progress[Field.STEP] = active.choose(span * factor, given)
        else:
            kernel.call("rates", t, kernel.y, kernel.rates)
            total = kernel.accumulate(kernel.rates)
            arrival = t + wait / total
            t_new, jumps = arrival.at_most(horizon), arrival < horizon
            level = kernel.random.uniform(active) * total
        kernel.move_to(kernel.active.value, t_new)
        kernel.fire(kernel.active.value & jumps, kernel.rates, level, kernel.y)
    return kernel


def chain_kernel(varies_in_time: bool, has_triggers: bool) -> Kernel:
    """At most one event in each step. Constant rates skip idle steps by a geometric draw."""
    kernel = _JumpKernel(has_triggers)
    with kernel.each_jump() as active:
        t, step = kernel.t.value, kernel.progress[Field.STEP]
        kernel.call("rates", t, kernel.y, kernel.rates)
        total = kernel.accumulate(kernel.rates)
        chance = total * step
        kernel.fail(active & (chance > 1 + 1e-12), Status.STEP_TOO_LONG)
        steps, level = floor(t / step + 1e-6) + 1, kernel.random.uniform(active)
        if varies_in_time:
            level = level / step
        else:
            series = chance * (1 + chance * (1 / 2 + chance * (1 / 3)))
            hazard = (chance < 1e-4).choose(series, -log_of_positive((1 - chance).at_least(1e-300)))
            steps, level = steps + floor(kernel.random.exponential(active) / hazard), level * total
        arrival, slack = steps * step, step * 1e-6
        in_time = arrival <= kernel.stop + slack
        t_new = (arrival < kernel.stop - slack).choose(arrival, kernel.stop)
        kernel.move_to(kernel.active.value, t_new, in_time.choose(slack, 0))
        kernel.fire(kernel.active.value & in_time, kernel.rates, level, kernel.y)
    return kernel


def leap_kernel(varies_in_time: bool, has_triggers: bool) -> Kernel:
    """Midpoint τ-leaping, with the leap chosen as by Cao, Gillespie and Petzold (2006).

    Channels that change a nearly empty compartment fire one at a time, and a leap that would
    go negative is drawn again at half the length. The helper function gives the fastest rate
    at which the system relaxes or is forced.
    """
    kernel = _JumpKernel(has_triggers)
    code, rates = kernel.code, kernel.rates
    single, counts = (kernel.scratch.at(kernel.channels * k) for k in (1, 2))
    drift, spread, trial = (kernel.new_column() for _ in range(3))
    with kernel.each_jump() as active:
        t, given = kernel.t.value, kernel.progress[Field.STEP]
        caution = (given > 0).choose(given, 1)
        kernel.call("helper", t, kernel.y, rates)
        smooth = (0.2 / rates[0]).at_most(float("inf"))
        kernel.call("rates", t, kernel.y, rates)
        leap = _longest_leap(kernel, single, drift, spread).at_most(smooth) * caution

        expected = Variable(code, 0)
        with code.count(kernel.channels) as j:
            expected.value += rates[j] * (1 - single[j]) * leap
        exact = ~(expected.value >= _SMALLEST_LEAP)
        with code.count(kernel.channels) as j:
            single[j] = exact.choose(1, single[j])
            rates[j] *= single[j]
        total = kernel.accumulate(rates)
        horizon = kernel.stop.at_most(kernel.output_after(t))
        horizon = (t + exact.choose(smooth if varies_in_time else float("inf"), leap)).at_most(
            horizon
        )
        arrival = t + kernel.random.exponential(active) / total
        t_new = arrival.at_most(horizon)
        active = kernel.active.value

        with code.count(kernel.size) as i:
            trial[i] = kernel.y[i]
        with code.when((active & ~exact).any()):
            with code.count(kernel.size) as i:
                drift[i] = (kernel.y[i] + drift[i] * (t_new - t) * 0.5).at_least(0)
            kernel.call("rates", (t + t_new) * 0.5, drift, counts)
            with code.count(kernel.channels) as j:
                counts[j] = kernel.random.poisson(counts[j] * (t_new - t), active & (single[j] < 1))
            with kernel.each_change() as change:
                trial[change.variable] += counts[change.channel] * change.amount
        kernel.fire(
            active & (arrival < horizon), rates, kernel.random.uniform(active) * total, trial
        )

        accepted = Variable(code, active)
        with code.count(kernel.size) as i:
            accepted.value &= trial[i] >= 0
        kernel.progress[Field.STEP] = active.choose(accepted.value.choose(1, caution * 0.5), given)
        kernel.move_to(accepted.value, t_new)
        with code.count(kernel.size) as i:
            kernel.y[i] = accepted.value.choose(trial[i], kernel.y[i])
    return kernel


def _longest_leap(kernel: _JumpKernel, single: Memory, drift: Memory, spread: Memory) -> Value:
    """Mark the channels that must fire singly, and bound the leap by what the others do."""
    code, rates = kernel.code, kernel.rates
    with code.count(kernel.channels) as j:
        single[j] = (rates[j] >= 0).choose(0, 1)  # so that a rate that is no number is noticed
    with code.count(kernel.size) as i:
        drift[i] = spread[i] = 0
    with kernel.each_change() as change, code.when(change.is_read):
        few = kernel.y[change.variable] < _FEW
        single[change.channel] = few.choose(1, single[change.channel])
    with kernel.each_change() as change, code.when(change.is_read):
        flux = rates[change.channel] * (1 - single[change.channel]) * change.amount
        drift[change.variable] += flux
        spread[change.variable] += flux * change.amount
    leap = Variable(code, float("inf"))
    with code.count(kernel.size) as i:
        room = (kernel.y[i] * _LEAP_SHARE).at_least(1)
        leap.value = (room / abs(drift[i])).at_most(room * room / spread[i]).at_most(leap.value)
    return leap.value
