"""Models and comparisons that several test files share."""

from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import lfilter

import denguekit as dk
from denguekit.surveillance.calendar import numbered
from denguekit.surveillance.cases import Cases

MODELS = Path(__file__).parent / "models"
REFERENCE = sorted(path.stem for path in MODELS.glob("*.model"))

SIR = """\
S' = μ N - β S I/N - μ S
I' = β S I/N - (γ + μ) I
R' = γ I - μ R
β = 0.5
γ = 0.2
μ = 0.01
N = 1000
S(0) = 990
I(0) = 10
"""


def load(name, scenario=None, **values):
    """A reference model or one from the catalogue."""
    source = MODELS / f"{name}.model" if name in REFERENCE else name
    return dk.load(source, scenario=scenario, values=values)


def printed(digits):
    """Equal to a number, or to several, as far as they are printed."""
    if " " in digits:
        return [printed(word) for word in digits.split()]
    return pytest.approx(float(digits), abs=0.51 * 10.0 ** Decimal(digits).as_tuple().exponent)


def endemic(analysis):
    return [e for e in analysis.equilibria if e.kind == "endemic" and e.feasible]


def state(equilibrium):
    return list(equilibrium.state.values())


def codes(findings):
    return [finding.code for finding in findings]


def districts(places, years, unit="month"):
    """Seasonal counts from 2010 on, which follow the rain of two months before."""
    last = 100 * (2009 + years) + (12 if unit == "month" else 52)
    calendar, rng = numbered(unit, np.array([201001, last]))[0], np.random.default_rng(0)
    lag, shape = calendar.per_year // 6, (len(calendar), places)
    rain = rng.normal(size=(shape[0] + lag, places))
    drift = lfilter([1], [1, -0.7], 0.3 * rain[:-lag] + 0.15 * rng.normal(size=shape), axis=0)
    season = np.cos(2 * np.pi * calendar.seasons / calendar.per_year)[:, None]
    counts = rng.poisson(np.exp(4 + season + drift)).astype(float)
    return Cases(
        calendar, tuple(f"District {k}" for k in range(places)), counts, {"rain": rain[lag:]}
    )
