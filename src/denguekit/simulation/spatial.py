"""Reaction and diffusion on a grid with closed edges, by Strang splitting."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.ndimage import convolve1d
from scipy.special import ive

from denguekit.core.arrays import Array
from denguekit.engine.kernel import Field
from denguekit.model.model import Model
from denguekit.simulation.course import Course, Plan
from denguekit.simulation.deterministic import OdeMethod


def spread(
    model: Model, start: Array, diffusion: Array, spacing: float, step: float
) -> Iterator[Array]:
    """The field (cells…, compartments) after each step, without end.

    Each cell reacts as one run of a batch. Diffusion is a convolution with the grid's own heat
    kernel: a Fourier transform would leave rounding noise ahead of the front, where it would grow.
    """
    plan = Plan(replace(model, events=(), incidences={}), np.array([0, step]))
    method = OdeMethod(plan, "auto", None, 1e-5, None)
    course = Course(plan, {}, np.empty((start[..., 0].size, 2, start.shape[-1])))
    field = course.state.reshape(start.shape)
    field[:] = start
    kernels = {k: _heat_kernel(d * step / 2 / spacing**2) for k, d in enumerate(diffusion) if d}

    def diffuse() -> None:
        for index, kernel in kernels.items():
            for axis in range(field.ndim - 1):
                field[..., index] = convolve1d(field[..., index], kernel, axis, mode="reflect")

    while True:
        diffuse()
        field[np.abs(field) < 1e-150] = 0
        course.progress[:, [Field.TIME, Field.NEXT_OUTPUT]] = 0
        course.progress[:, Field.STEP] = step
        course.complete(method.solver(course, 0), lambda share: None)
        if course.failures:
            raise next(iter(course.failures.values()))
        diffuse()
        yield field


def _heat_kernel(variance_halved: float) -> Array:
    reach = min(int(12 * np.sqrt(2 * variance_halved)) + 8, 2000)
    weights = ive(np.arange(-reach, reach + 1), 2 * min(variance_halved, 1e8))
    return weights / weights.sum()
