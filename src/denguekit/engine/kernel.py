"""What all kernels share: their arguments, the loop over blocks of runs, and recording output.

A kernel knows no model. It is given the addresses of compiled functions, and advances each run
until its stop, until a trigger changes, until it fails, or until its budget of steps is spent.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from enum import IntEnum
from functools import cache
from typing import Any

import numpy as np

from denguekit.core.arrays import Array
from denguekit.engine.functions import RECORD, Function
from denguekit.engine.ir import INDEX, LANES, MASK, REAL, Code, Memory, Value, Variable
from denguekit.engine.jit import MachineCode, compiling


class Field(IntEnum):
    """The columns of the table that holds each run's progress."""

    TIME = 0
    STOP = 1
    STEP = 2  # the next step to try; 0 lets the kernel choose
    BUDGET = 3
    STATUS = 4
    NEXT_OUTPUT = 5
    OUTPUT_ROW = 6
    TOLERANCE = 7
    TIGHTEN = 8  # whether a variable's absolute tolerance is dropped once it has passed it
    LAST_EXCESS = 9  # the fourth root of how much too long the last accepted step was


class Status(IntEnum):
    FINE = 0
    STALLED = 1
    STEP_TOO_LONG = 2


# Arrays with one row per run. The kernel gets each with its width, and may change it.
_PER_RUN = ("progress", "state", "floors", "streams", "armed")
_FUNCTIONS = ("rates", "helper", "triggers")
_SHARED = ("times", "outputs", "changes", "work")
_COUNTS = ("blocks", "time_count", "change_count", "channel_count")
_WIDE = (*_PER_RUN, *(f"{name}_constants" for name in _FUNCTIONS))
_ARGUMENTS = (*_WIDE, *(f"{name}_width" for name in _WIDE), *_FUNCTIONS, *_SHARED, *_COUNTS)


class Kernel:
    """Writes the parts of a kernel that do not depend on its method."""

    def __init__(self) -> None:
        self.code = code = Code(pointers=1)
        self._arguments = Memory(code, code.pointers[0], INDEX)
        self.size = self.argument("state_width")
        self.trigger_count = self.argument("armed_width")
        self.times = code.memory(self.argument("times"), REAL)
        self._clock = code.memory(self.argument("work"))
        self._records = self._clock.at(2)
        self._truths = self._records.at(self.size * RECORD)
        self.scratch = self._truths.at(self.trigger_count)
        self._slots_taken = 0
        self.y = self.new_column()

    def argument(self, name: str) -> Value:
        return self._arguments[_ARGUMENTS.index(name)]

    def new_column(self) -> Memory:
        """Room for one more number for each state variable."""
        self._slots_taken += 1
        assert self._slots_taken <= RECORD
        return self._records.at(self._slots_taken - 1, RECORD)

    def per_run(self, name: str) -> Memory:
        return self._in_block[name]

    @contextmanager
    def each_block(self) -> Iterator[None]:
        code = self.code
        with code.count(self.argument("blocks")) as block:
            self._in_block = {
                name: code.memory(self.argument(name)).at(block * self.argument(f"{name}_width"))
                for name in _WIDE
            }
            self.progress = progress = self.per_run("progress")
            self.t = Variable(code, progress[Field.TIME])
            self.stop = progress[Field.STOP]
            self.active = Variable(code, self.t.value < self.stop)
            self.next_time = Variable(code, self.output_time(0))
            with code.count(self.size) as i:
                self.y[i] = self.per_run("state")[i]
            yield
            progress[Field.TIME] = self.t.value
            with code.count(self.size) as i:
                self.per_run("state")[i] = self.y[i]

    @contextmanager
    def each_step(self) -> Iterator[Value]:
        """Loops while any lane has work left, and gives the mask of those lanes."""
        with self.code.repeat_while(lambda: self.active.value.any()):
            active = self.active.value
            yield active
            budget = self.progress[Field.BUDGET] - active.choose(1, 0)
            self.progress[Field.BUDGET] = budget
            self.active.value &= (self.t.value < self.stop) & (budget > 0)

    def fail(self, lanes: Value, status: Status) -> None:
        self.progress[Field.STATUS] = lanes.choose(status, self.progress[Field.STATUS])
        self.active.value &= ~lanes

    def call(
        self, function: str, t: Value, y: Memory, out: Memory, end: Value | None = None
    ) -> None:
        self._clock[0] = t
        if end is not None:
            self._clock[1] = end
        constants = self.per_run(f"{function}_constants")
        self.code.call(self.argument(function), [self._clock, y, constants, out])

    def triggers_changed(self, t: Value, y: Memory) -> Value:
        changed = Variable(self.code, 0, MASK)
        self.call("triggers", t, y, self._truths)
        with self.code.count(self.trigger_count) as i:
            changed.value |= ~self._truths[i].equals(self.per_run("armed")[i])
        return changed.value

    def output_time(self, ahead: int) -> Value:
        """Each lane's next output time, or a later one."""
        index, result = self.progress[Field.NEXT_OUTPUT].to_integer(), self.code.constant(0)
        for lane in range(LANES):
            result = result.with_lane(lane, self.times[index.lane(lane) + ahead])
        return result

    def output_after(self, t: Value) -> Value:
        return (self.next_time.value > t).choose(self.next_time.value, self.output_time(1))

    def record(
        self, lanes: Value, before: Value, state_at: Callable[[Value], Callable[[Value], Value]]
    ) -> None:
        """Write the outputs due before a time. `state_at(t)(i)` is variable i at time t."""
        code, progress = self.code, self.progress

        def due() -> Value:
            return lanes & (self.next_time.value < before)

        with code.repeat_while(lambda: due().any()):
            writing, index = due(), progress[Field.NEXT_OUTPUT]
            first = progress[Field.OUTPUT_ROW].to_integer() * self.argument("time_count")
            wanted = (first + index.to_integer()) * self.size * 8 + self.argument("outputs")
            # Lanes with nothing to write get a harmless address, which is faster than a branch.
            spare = code.emit("ptrtoint", self.per_run("state").address, INDEX)
            addresses = writing.choose(wanted, spare)
            rows = [code.memory(addresses.lane(lane), REAL) for lane in range(LANES)]
            variable = state_at(self.next_time.value)
            with code.count(self.size) as i:
                value = variable(i)
                for lane, row in enumerate(rows):
                    row[i] = value.lane(lane)
            progress[Field.NEXT_OUTPUT] = writing.choose(index + 1, index)
            self.next_time.value = self.output_time(0)


def kernel_code(write: Callable[..., Kernel], *options: Any) -> MachineCode:
    """A kernel, compiled the first time that it is asked for."""
    with compiling:
        return _kernel_code(write, options)


@cache
def _kernel_code(write: Callable[..., Kernel], options: tuple[Any, ...]) -> MachineCode:
    return MachineCode(write(*options).code.finish())


def _aligned(blocks: int, vectors: int) -> Array:
    """Zeros, with each vector on one cache line."""
    room = np.zeros((blocks * vectors + 1) * LANES)
    first = -room.ctypes.data % 64 // 8
    return room[first : first + blocks * vectors * LANES].reshape(blocks, vectors, LANES)


def run_kernel(
    kernel: MachineCode,
    rows: Array,
    per_run: Mapping[str, Array],
    functions: Mapping[str, tuple[Function, Array]],
    shared: Mapping[str, Array],
    counts: Mapping[str, int],
    scratch: int,
) -> None:
    """Advance the given rows, and write their progress back into the `per_run` arrays."""
    blocks = -(-len(rows) // LANES)
    padded = np.resize(rows, blocks * LANES)
    tables = {**per_run, **{f"{name}_constants": pair[1] for name, pair in functions.items()}}
    packed = {
        name: _aligned(blocks, t.shape[1]).view(t.dtype) for name, t in tables.items() if t.size
    }
    for name, array in packed.items():
        array[:] = tables[name][padded].reshape(blocks, LANES, -1).swapaxes(1, 2)
    packed["progress"][-1, Field.STOP, len(rows) - (blocks - 1) * LANES :] = -np.inf
    vectors = 2 + tables["state"].shape[1] * RECORD + tables["armed"].shape[1] + scratch
    work = _aligned(1, vectors)
    arguments = {
        **{name: array.ctypes.data for name, array in (packed | dict(shared)).items()},
        **{f"{name}_width": table.shape[1] for name, table in tables.items()},
        **{name: function.machine_code.address for name, (function, _) in functions.items()},
        **counts,
        "work": work.ctypes.data,
        "blocks": blocks,
    }
    block = np.array([arguments.get(name, 0) for name in _ARGUMENTS], dtype=np.int64)
    kernel(block.ctypes.data)
    for name in per_run.keys() & packed.keys():
        per_run[name][rows] = packed[name].swapaxes(1, 2).reshape(len(padded), -1)[: len(rows)]
