"""A small notation for writing LLVM IR as if it were Python arithmetic."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from llvmlite import ir

LANES = 8
REAL, INDEX, BIT = ir.DoubleType(), ir.IntType(64), ir.IntType(1)
REALS, WORDS, MASK = (ir.VectorType(kind, LANES) for kind in (REAL, INDEX, BIT))
_POINTER = ir.PointerType(REAL)
_LANE = ir.IntType(32)


def _arithmetic(on_reals: str, on_integers: str, swap: bool = False) -> Callable[..., Value]:
    def operate(self: Value, other: Value | float) -> Value:
        operands = self.code.alike(self, other)[:: -1 if swap else 1]
        if self.is_real:
            return self.code.emit(on_reals, *operands, flags=["contract"])
        return self.code.emit(on_integers, *operands)

    return operate


def _comparison(sign: str) -> Callable[..., Value]:
    def compare(self: Value, other: Value | float) -> Value:
        how = "fcmp_ordered" if self.is_real else "icmp_signed"
        return self.code.emit(how, sign, *self.code.alike(self, other))

    return compare


class Value:
    """A number or a truth value: one for all lanes, or one in each. Comparing NaN gives false."""

    def __init__(self, code: Code, raw: Any) -> None:
        self.code, self.raw = code, raw

    @property
    def is_real(self) -> bool:
        return self.raw.type in (REAL, REALS)

    __add__ = __radd__ = _arithmetic("fadd", "add")
    __mul__ = __rmul__ = _arithmetic("fmul", "mul")
    __sub__, __rsub__ = _arithmetic("fsub", "sub"), _arithmetic("fsub", "sub", swap=True)
    __truediv__, __rtruediv__ = _arithmetic("fdiv", ""), _arithmetic("fdiv", "", swap=True)
    __and__, __or__, __xor__ = (_arithmetic("", name) for name in ("and_", "or_", "xor"))
    __lshift__, __rshift__ = _arithmetic("", "shl"), _arithmetic("", "lshr")
    __lt__, __le__, __gt__, __ge__ = (_comparison(sign) for sign in ("<", "<=", ">", ">="))
    equals = _comparison("==")

    def __neg__(self) -> Value:
        return self.code.emit("fneg", self.raw)

    def __invert__(self) -> Value:
        return self.code.emit("not_", self.raw)

    def __abs__(self) -> Value:
        return self.code.intrinsic("fabs", self)

    def __bool__(self) -> bool:
        raise TypeError("This value exists only at run time: use Code.when or Value.choose.")

    def choose(self, yes: Value | float, no: Value | float) -> Value:
        """Lane by lane, `yes` where this mask holds and `no` elsewhere."""
        return self.code.emit("select", self.raw, *self.code.alike(yes, no))

    def at_most(self, limit: Value | float) -> Value:
        """The smaller of the two; `limit` where this is NaN."""
        return (self < limit).choose(self, limit)

    def at_least(self, limit: Value | float) -> Value:
        return (self > limit).choose(self, limit)

    def is_finite(self) -> Value:
        return abs(self) < float("inf")

    def any(self) -> Value:
        return ~self.code.emit("bitcast", self.raw, ir.IntType(LANES)).equals(0)

    def lane(self, index: int) -> Value:
        return self.code.emit("extract_element", self.raw, _LANE(index))

    def with_lane(self, index: int, value: Value) -> Value:
        return self.code.emit("insert_element", self.raw, value.raw, _LANE(index))

    def to_integer(self) -> Value:
        return self.code.emit("fptosi", self.raw, WORDS if self.raw.type == REALS else INDEX)

    def bits_as(self, kind: Any) -> Value:
        return self.code.emit("bitcast", self.raw, kind)


class Memory:
    """An array of one kind of value, at an address."""

    def __init__(self, code: Code, address: Any, kind: Any = REALS, stride: int = 1) -> None:
        self._code, self._kind, self._stride = code, kind, stride
        self._pointer = code.builder.bitcast(address, ir.PointerType(kind))

    @property
    def address(self) -> Any:
        return self._code.builder.bitcast(self._pointer, _POINTER)

    def _element(self, index: Value | int) -> Any:
        index = index if self._stride == 1 else index * self._stride
        offset = index.raw if isinstance(index, Value) else INDEX(index)
        return self._code.builder.gep(self._pointer, [offset], inbounds=True)

    def at(self, index: Value | int, stride: int = 1) -> Memory:
        """The array that starts at this element, and takes every `stride`th from there."""
        return Memory(self._code, self._element(index), self._kind, stride)

    def __getitem__(self, index: Value | int) -> Value:
        return self._code.emit("load", self._element(index), align=8)

    def __setitem__(self, index: Value | int, value: Value | float) -> None:
        self._code.builder.store(self._code.cast(value, self._kind), self._element(index), align=8)


class Variable:
    """A value that changes from one pass of a loop to the next."""

    def __init__(self, code: Code, first: Value | float, kind: Any = REALS) -> None:
        kind = first.raw.type if isinstance(first, Value) else kind
        with code.builder.goto_entry_block():
            self._slot = code.builder.alloca(kind)
        self._code, self._kind = code, kind
        self.value = first

    @property
    def value(self) -> Value:
        return self._code.emit("load", self._slot)

    @value.setter
    def value(self, new: Value | float) -> None:
        self._code.builder.store(self._code.cast(new, self._kind), self._slot)

    def update(self, where: Value, new: Value | float) -> None:
        self.value = where.choose(new, self.value)


class Code:
    """One function being written. It takes pointers, and returns nothing."""

    def __init__(self, pointers: int) -> None:
        self.module = ir.Module()
        self._function = ir.Function(self.module, _signature(pointers), "main")
        entry, body = (self._function.append_basic_block() for _ in range(2))
        ir.IRBuilder(entry).branch(body)
        self.builder = ir.IRBuilder(body)
        self.pointers = self._function.args

    def finish(self) -> str:
        self.builder.ret_void()
        return str(self.module)

    def emit(self, instruction: str, *operands: Any, **options: Any) -> Value:
        return Value(self, getattr(self.builder, instruction)(*operands, **options))

    def constant(self, value: float, kind: Any = REALS) -> Value:
        return Value(self, self.cast(value, kind))

    def cast(self, value: Value | float, kind: Any) -> Any:
        """A Python number or a single value, as `kind`."""
        in_lanes = isinstance(kind, ir.VectorType)
        if not isinstance(value, Value):
            element = kind.element if in_lanes else kind
            single = element(float(value) if element == REAL else int(value))
            return ir.Constant(kind, [single] * LANES) if in_lanes else single
        if value.raw.type == kind:
            return value.raw
        first = self.builder.insert_element(kind(ir.Undefined), value.raw, _LANE(0))
        return self.builder.shuffle_vector(first, first, ir.VectorType(_LANE, LANES)(None))

    def alike(self, *values: Value | float) -> list[Any]:
        kinds = [value.raw.type for value in values if isinstance(value, Value)] or [REALS]
        kind = max(kinds, key=lambda kind: isinstance(kind, ir.VectorType))
        return [self.cast(value, kind) for value in values]

    def intrinsic(self, name: str, *operands: Value | float) -> Value:
        full_name = f"llvm.{name}.v{LANES}f64"
        function = self.module.globals.get(full_name) or ir.Function(
            self.module, ir.FunctionType(REALS, [REALS] * len(operands)), full_name
        )
        return self.emit("call", function, [self.cast(operand, REALS) for operand in operands])

    def each_lane(self, name: str, operand: Value) -> Value:
        """A function of the C library for which LLVM has no vector form."""
        function = self.module.globals.get(name) or ir.Function(
            self.module, ir.FunctionType(REAL, [REAL]), name
        )
        result = operands = self.cast(operand, REALS)
        for lane in map(_LANE, range(LANES)):
            value = self.builder.call(function, [self.builder.extract_element(operands, lane)])
            result = self.builder.insert_element(result, value, lane)
        return Value(self, result)

    def memory(self, address: Value, kind: Any = REALS) -> Memory:
        return Memory(self, self.builder.inttoptr(address.raw, _POINTER), kind)

    def call(self, address: Value, arrays: Sequence[Memory]) -> None:
        function = self.builder.inttoptr(address.raw, ir.PointerType(_signature(len(arrays))))
        self.builder.call(function, [array.address for array in arrays])

    @contextmanager
    def when(self, condition: Value) -> Iterator[None]:
        with self.builder.if_then(condition.raw):
            yield

    @contextmanager
    def repeat_while(self, condition: Callable[[], Value]) -> Iterator[None]:
        test, body, after = (self._function.append_basic_block() for _ in range(3))
        self.builder.branch(test)
        self.builder.position_at_end(test)
        self.builder.cbranch(condition().raw, body, after)
        self.builder.position_at_end(body)
        yield
        self.builder.branch(test)
        self.builder.position_at_end(after)

    @contextmanager
    def count(self, stop: Value | int, start: Value | int = 0) -> Iterator[Value]:
        """A loop over `range(start, stop)`."""
        index = Variable(self, start, INDEX)
        with self.repeat_while(lambda: index.value < stop):
            yield index.value
            index.value += 1


def _signature(pointers: int) -> Any:
    return ir.FunctionType(ir.VoidType(), [_POINTER] * pointers)
