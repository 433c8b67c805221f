"""One step of each ODE method, with its error estimate and its dense output."""

from __future__ import annotations

import operator
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import reduce

from denguekit.engine.ir import Memory, Value, Variable
from denguekit.engine.kernel import Field, Kernel
from denguekit.engine.tableaus import Rosenbrock, Row, RungeKutta
from denguekit.engine.vector_math import sqrt

_LAST_TERM = 3000  # tolerances; its polynomial never passes 0.009, and the error is smaller still


def _weighted(weights: Row, columns: Sequence[Memory], i: Value) -> Value:
    terms = [column[i] * w for w, column in zip(weights, columns, strict=False) if w]
    return reduce(operator.add, terms)


class Stepper(ABC):
    """Steps from `kernel.y`, where the slope is `slope`, to `y_new`."""

    square_roots: int  # the step changes as the error to the power −1/2^square_roots

    def __init__(self, kernel: Kernel, dense_terms: int) -> None:
        self.kernel, self.code = kernel, kernel.code
        self.slope, self.end_slope, self.y_new, self.trial = self._columns(4)
        self._dense = self._columns(dense_terms)

    def _columns(self, count: int) -> list[Memory]:
        return [self.kernel.new_column() for _ in range(count)]

    @abstractmethod
    def attempt(self, t: Value, h: Value, t_new: Value) -> Value:
        """Fill `y_new` and `end_slope`, and give the error in units of the tolerance."""

    @abstractmethod
    def prepare_dense(self, t: Value, h: Value) -> None:
        """Fill the coefficients of y + θ(d₀ + (1 − θ)(d₁ + θ(d₂ + (1 − θ)(…))))."""

    def dense_error(self) -> Value:
        """The size of the interpolant's last term, in units of what it may be.

        Where a fast variable follows slow ones, a step can be accurate at its end and hundreds
        of times worse inside.
        """
        return sqrt(self._squared_norms([lambda i: self._dense[-1][i]])[0]) * (1 / _LAST_TERM)

    def interpolant(self, theta: Value) -> Callable[[Value], Value]:
        """Each variable at the share `theta` of the step."""
        factors = (theta, 1 - theta)

        def variable(i: Value) -> Value:
            value = self._dense[-1][i]
            for term in reversed(range(len(self._dense))):
                below = self._dense[term - 1] if term else self.kernel.y
                value = value * factors[term % 2] + below[i]
            return value

        return variable

    def _squared_norms(self, errors: Sequence[Callable[[Value], Value]]) -> list[Value]:
        kernel = self.kernel
        sums = [Variable(self.code, 0) for _ in errors]
        with self.code.count(kernel.size) as i:
            size = abs(kernel.y[i]).at_least(abs(self.y_new[i]))
            weight = 1 / (size * kernel.progress[Field.TOLERANCE] + kernel.per_run("floors")[i])
            for squares, error in zip(sums, errors, strict=True):
                scaled = error(i) * weight
                squares.value += scaled * scaled
        return [squares.value for squares in sums]


class Explicit(Stepper):
    def __init__(self, kernel: Kernel, tableau: RungeKutta) -> None:
        super().__init__(kernel, dense_terms=3 + len(tableau.dense))
        self._tableau = tableau
        self.square_roots = 3 if len(tableau.errors) > 1 else 2
        self._inner = self._columns(len(tableau.stages))
        self._extra = self._columns(len(tableau.extra_stages))
        self._slopes = [self.slope, *self._inner, self.end_slope, *self._extra]

    def _stage(self, weights: Row, h: Value, time: Value, y: Memory, slope: Memory) -> None:
        with self.code.count(self.kernel.size) as i:
            y[i] = self.kernel.y[i] + h * _weighted(weights, self._slopes, i)
        self.kernel.call("rates", time, y, slope)

    def attempt(self, t: Value, h: Value, t_new: Value) -> Value:
        tableau = self._tableau
        for node, weights, slope in zip(tableau.nodes, tableau.stages, self._inner, strict=True):
            self._stage(weights, h, t_new if node == 1 else t + h * node, self.trial, slope)
        self._stage(tableau.weights, h, t_new, self.y_new, self.end_slope)
        if not tableau.errors:
            return self.code.constant(0)
        norms = self._squared_norms([self._estimate(row) for row in tableau.errors])
        if len(norms) == 1:
            return h * sqrt(norms[0])
        fifth, third = norms
        return h * fifth / sqrt(fifth + 0.01 * third + 1e-300)

    def _estimate(self, weights: Row) -> Callable[[Value], Value]:
        return lambda i: _weighted(weights, self._slopes, i)

    def prepare_dense(self, t: Value, h: Value) -> None:
        tableau = self._tableau
        extra = zip(tableau.extra_nodes, tableau.extra_stages, self._extra, strict=True)
        for node, weights, slope in extra:
            self._stage(weights, h, t + h * node, self.trial, slope)
        with self.code.count(self.kernel.size) as i:
            change = self.y_new[i] - self.kernel.y[i]
            hermite = [
                change,
                h * self.slope[i] - change,
                2 * change - h * (self.slope[i] + self.end_slope[i]),
            ]
            higher = [h * _weighted(row, self._slopes, i) for row in tableau.dense]
            for column, value in zip(self._dense, hermite + higher, strict=True):
                column[i] = value


class LinearlyImplicit(Stepper):
    """A Rosenbrock method. The helper function writes the Jacobian, and then ∂f/∂t."""

    square_roots = 2

    def __init__(self, kernel: Kernel, tableau: Rosenbrock) -> None:
        super().__init__(kernel, dense_terms=4)
        self._tableau = tableau
        self._increments = self._columns(len(tableau.stages) + 1)

    def _row(self, index: Value) -> Memory:
        return self.kernel.scratch.at(index * self.kernel.size)

    def attempt(self, t: Value, h: Value, t_new: Value) -> Value:
        kernel, tableau, increments = self.kernel, self._tableau, self._increments
        per_step = 1 / h
        self._factorise(t, per_step * (1 / tableau.gamma))
        time_slope = self._row(kernel.size)
        for stage, increment in enumerate(increments):
            if stage:
                with self.code.count(kernel.size) as i:
                    self.trial[i] = kernel.y[i] + _weighted(
                        tableau.stages[stage - 1], increments, i
                    )
                node = tableau.nodes[stage - 1]
                kernel.call("rates", t_new if node == 1 else t + h * node, self.trial, increment)
            with self.code.count(kernel.size) as i:
                known = self.slope[i]
                if stage:
                    coupling = _weighted(tableau.couplings[stage - 1], increments, i)
                    known = increment[i] + per_step * coupling
                increment[i] = known + h * tableau.time_weights[stage] * time_slope[i]
            self._solve(increment)
        with self.code.count(kernel.size) as i:
            self.y_new[i] = self.trial[i] + increments[-1][i]
        kernel.call("rates", t_new, self.y_new, self.end_slope)
        return sqrt(self._squared_norms([lambda i: increments[-1][i]])[0])

    def _factorise(self, t: Value, shift: Value) -> None:
        """The LU factors of J − shift·I, with reciprocal pivots.

        Lanes cannot swap rows apart, so there is no pivoting. A poor pivot spoils the error
        estimate, and the shorter step that follows makes the diagonal dominant.
        """
        code, size, matrix = self.code, self.kernel.size, self.kernel.scratch
        with code.count(size * (size + 1)) as entry:
            matrix[entry] = 0
        self.kernel.call("helper", t, self.kernel.y, matrix)
        with code.count(size * (size + 1)) as entry:
            matrix[entry] = matrix[entry].is_finite().choose(matrix[entry], 0)
        with code.count(size) as k:
            pivot_row = self._row(k)
            pivot_row[k] = reciprocal = 1 / (pivot_row[k] - shift)
            with code.count(size, start=k + 1) as i:
                row = self._row(i)
                row[k] = factor = row[k] * reciprocal
                with code.when((~factor.equals(0)).any()), code.count(size, start=k + 1) as j:
                    row[j] -= factor * pivot_row[j]

    def _solve(self, x: Memory) -> None:
        """Replace x by (shift·I − J)⁻¹ x."""
        code, size = self.code, self.kernel.size
        with code.count(size) as i:
            rest = Variable(code, -x[i])
            with code.count(i) as j:
                rest.value -= self._row(i)[j] * x[j]
            x[i] = rest.value
        with code.count(size) as from_end:
            i = size - 1 - from_end
            rest = Variable(code, x[i])
            with code.count(size, start=i + 1) as j:
                rest.value -= self._row(i)[j] * x[j]
            x[i] = rest.value * self._row(i)[i]

    def prepare_dense(self, t: Value, h: Value) -> None:
        with self.code.count(self.kernel.size) as i:
            first, second, third = (_weighted(w, self._increments, i) for w in self._tableau.dense)
            terms = (self.y_new[i] - self.kernel.y[i], first, second + third, -third)
            for column, value in zip(self._dense, terms, strict=True):
                column[i] = value
