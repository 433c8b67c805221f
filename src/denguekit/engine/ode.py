"""The ODE kernel: step control, dense output, and the search for the time of a trigger."""

from __future__ import annotations

from denguekit.engine.ir import MASK, Value, Variable
from denguekit.engine.kernel import Field, Kernel, Status
from denguekit.engine.steppers import Explicit, LinearlyImplicit, Stepper
from denguekit.engine.tableaus import DOP853, Rosenbrock, RungeKutta
from denguekit.engine.vector_math import floor, sqrt

TIGHT_FLOOR = 1e-200
_TRIGGER_SAMPLES = 16  # in each step, so that a brief crossing is seen
_BISECTIONS = 40


def ode_kernel(tableau: RungeKutta | Rosenbrock, adaptive: bool, has_triggers: bool) -> Kernel:
    kernel = Kernel()
    stepper = (
        Explicit(kernel, tableau)
        if isinstance(tableau, RungeKutta)
        else LinearlyImplicit(kernel, tableau)
    )
    with kernel.each_block():
        progress = kernel.progress
        kernel.call("rates", kernel.t.value, kernel.y, stepper.slope)
        if adaptive:
            given = progress[Field.STEP]
            progress[Field.STEP] = (given > 0).choose(given, _first_step(kernel, stepper))
        with kernel.each_step() as active:
            t, wanted = kernel.t.value, progress[Field.STEP]
            limit = kernel.stop
            if adaptive and not tableau.dense:  # a cubic would be less exact than the steps
                limit = limit.at_most(kernel.output_after(t))
            aim = t + wanted if adaptive else (floor(t / wanted + 1e-9) + 1) * wanted
            lands = aim + wanted * 1e-9 >= limit
            t_new = lands.choose(limit, aim)
            h = t_new - t
            error = Variable(kernel.code, stepper.attempt(t, h, t_new))
            sound = _all_finite(kernel, stepper)
            is_read = active & sound
            if not has_triggers:
                is_read &= kernel.next_time.value < t_new
            with kernel.code.when(is_read.any()):
                stepper.prepare_dense(t, h)
                if tableau is DOP853:
                    error.update(is_read, stepper.dense_error().at_least(error.value))
            if adaptive:
                accepted = active & sound & (error.value <= 1)
                factor = _step_factor(kernel, error.value, accepted, stepper.square_roots)
                following = h * sound.choose(factor, 0.2)
                following = (accepted & lands).choose(following.at_least(wanted), following)
                progress[Field.STEP] = active.choose(following, wanted)
                kernel.fail(active & ~(following > abs(t) * 2e-15 + 1e-100), Status.STALLED)
            else:
                accepted = active & sound
                kernel.fail(active & ~sound, Status.STALLED)
            _finish_step(kernel, stepper, accepted, t_new, has_triggers)
    return kernel


def _first_step(kernel: Kernel, stepper: Stepper) -> Value:
    size, speed = Variable(kernel.code, 1e-30), Variable(kernel.code, 1e-30)
    with kernel.code.count(kernel.size) as i:
        size.value += abs(kernel.y[i])
        speed.value += abs(stepper.slope[i])
    span = kernel.stop - kernel.t.value
    return (0.01 * size.value / speed.value).at_least(span * 1e-6).at_most(span * 0.01)


def _all_finite(kernel: Kernel, stepper: Stepper) -> Value:
    probe = Variable(kernel.code, 0)
    with kernel.code.count(kernel.size) as i:
        probe.value += stepper.y_new[i] + stepper.end_slope[i]
    return probe.value.is_finite()


def _step_factor(kernel: Kernel, error: Value, accepted: Value, square_roots: int) -> Value:
    """A proportional–integral controller, which settles at the edge of stability."""
    excess = error.at_least(1e-8)
    for _ in range(square_roots):
        excess = sqrt(excess)
    root, last = sqrt(sqrt(excess)), kernel.progress[Field.LAST_EXCESS]
    kernel.progress[Field.LAST_EXCESS] = accepted.choose(root, last)
    damping = accepted.choose(root * (last > 0).choose(last, root), 1)
    return (error >= 0).choose(0.9 * damping / excess, 0).at_least(0.2).at_most(6)


def _finish_step(
    kernel: Kernel, stepper: Stepper, accepted: Value, t_new: Value, has_triggers: bool
) -> None:
    """Record what falls inside an accepted step, and move on."""
    code, t = kernel.code, kernel.t.value
    end, per_step = Variable(code, t_new), 1 / (t_new - t)
    if has_triggers:
        _cut_at_trigger(kernel, stepper, accepted, end)
    kernel.record(accepted, end.value, lambda time: stepper.interpolant((time - t) * per_step))
    kernel.t.update(accepted, end.value)
    floors, tighten = kernel.per_run("floors"), accepted & (kernel.progress[Field.TIGHTEN] > 0)
    with code.count(kernel.size) as i:
        kernel.y[i] = y = accepted.choose(stepper.y_new[i], kernel.y[i])
        stepper.slope[i] = accepted.choose(stepper.end_slope[i], stepper.slope[i])
        grown = abs(y) * kernel.progress[Field.TOLERANCE] > floors[i]
        floors[i] = (tighten & grown).choose(TIGHT_FLOOR, floors[i])


def _cut_at_trigger(kernel: Kernel, stepper: Stepper, accepted: Value, end: Variable) -> None:
    """End the step just past the first point at which a trigger changes, and halt that lane."""
    code, t = kernel.code, kernel.t.value
    h = end.value - t

    def changed_at(theta: Value) -> Value:
        variable = stepper.interpolant(theta)
        with code.count(kernel.size) as i:
            stepper.trial[i] = variable(i)
        return accepted & kernel.triggers_changed(t + theta * h, stepper.trial)

    before, after, found = Variable(code, 0), Variable(code, 0), Variable(code, 0, MASK)
    with code.count(_TRIGGER_SAMPLES):
        before.update(~found.value, after.value)
        after.update(~found.value, after.value + 1 / _TRIGGER_SAMPLES)
        found.value |= changed_at(after.value)
    with code.when(found.value.any()):
        with code.count(_BISECTIONS):
            middle = (before.value + after.value) * 0.5
            changed = changed_at(middle)
            after.update(changed, middle)
            before.update(~changed, middle)
        variable = stepper.interpolant(after.value)
        with code.count(kernel.size) as i:
            stepper.y_new[i] = found.value.choose(variable(i), stepper.y_new[i])
        end.update(found.value, (t + after.value * h).at_most(end.value))
        kernel.active.value &= ~found.value
