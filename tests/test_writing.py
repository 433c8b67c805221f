"""A model that is printed and then parsed is the same model."""

from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import REFERENCE, load

import denguekit as dk
from denguekit.model.evaluation import evaluate
from denguekit.model.expression import node, number, symbol
from denguekit.model.flows import net_rates
from denguekit.model.operations import COMPARISONS, UNARY_FUNCTIONS
from denguekit.model.parts import Claim, Event, Flow, Quantity, Scenario, Stated
from denguekit.model.writing import write_model

BY_EQUATION, BY_FLOW = ["S", "I_h"], ["E", "x1", "lambda"]
PARAMETERS = ["beta", "e", "mu_v", "d", "E3"]
POINT = dict(
    zip(
        names := [*BY_EQUATION, *BY_FLOW, *PARAMETERS, "N", "t"],
        np.random.default_rng(0).uniform(0.1, 3, (len(names), 5)),
        strict=True,
    )
)

numbers = st.one_of(st.integers(-3, 12), st.floats(-9, 9, allow_subnormal=False)).map(number)
values = st.floats(allow_nan=False, allow_infinity=False, allow_subnormal=False).map(number)
descriptions = st.from_regex(r"([a-zβ#<;:,>=-]+( [a-z0-9,.]+)*)?", fullmatch=True)


def operation(ops, parts, fewest, most):
    return st.builds(
        lambda op, args: node(op, *args),
        st.sampled_from(ops),
        st.lists(parts, min_size=fewest, max_size=most),
    )


formulas = st.recursive(
    numbers | st.sampled_from(names).map(symbol),
    lambda parts: st.one_of(
        operation(["add", "mul", "min", "max"], parts, 2, 3),
        operation(["div", "and", "or", *COMPARISONS], parts, 2, 2),
        operation(["neg", "factorial", *UNARY_FUNCTIONS], parts, 1, 1),
        operation(["if"], parts, 3, 3),
        st.builds(
            lambda a, b, c: node("pow", node("add", a, symbol(b)), node("mul", symbol(b), c)),
            parts,
            st.sampled_from(names),
            parts,
        ),
    ),
    max_leaves=7,
)
changes = st.dictionaries(
    st.sampled_from([*BY_EQUATION, *PARAMETERS]), formulas, min_size=1, max_size=2
)
events = st.builds(
    Event, changes, st.none(), at=numbers, every=st.none() | numbers, until=st.none() | numbers
) | st.builds(
    Event,
    changes,
    st.none(),
    when=operation(["lt", "ge", "and"], formulas, 2, 2),
    crossing=st.booleans(),
)
amounts = st.dictionaries(
    st.sampled_from(BY_FLOW),
    st.sampled_from([*map(number, (-2, -1, 1, 1.5)), symbol("d"), -symbol("d")]),
    min_size=1,
)
flows = st.builds(Flow.changing, amounts, formulas, description=descriptions)


@st.composite
def claims(draw, scenario):
    digits = draw(st.decimals(0, 999, places=draw(st.integers(0, 4))))
    kind, name = draw(
        st.sampled_from(
            [
                ("r0", "R0"),
                ("r0-squared", "R0"),
                ("equilibrium", "S"),
                ("elasticity", "beta"),
                ("value", "I_h"),
            ]
        )
    )
    relation = draw(st.sampled_from(["eq", "gt", "le"])) if name == "R0" else "eq"
    time = number(draw(st.integers(1, 99))) if kind == "value" else None
    return Claim(
        kind,
        (Stated(name, number(float(digits)), Decimal(digits)),),
        None,
        "",
        relation,
        time,
        scenario,
    )


@st.composite
def models(draw):
    written_flows = (
        *draw(st.lists(flows, max_size=3)),
        *(Flow(name, None, symbol(name)) for name in BY_FLOW),
    )
    equations = {name: Quantity(rate) for name, rate in net_rates(written_flows).items()}
    equations |= {name: Quantity(draw(formulas), None, draw(descriptions)) for name in BY_EQUATION}
    bounds = st.none() | st.tuples(values, values)
    written = {
        name: Quantity(draw(values), None, draw(descriptions), draw(bounds))
        for name in [*PARAMETERS, "S(0)"]
    }
    return dk.Model(
        equations,
        written | {"N": Quantity(symbol("S") + symbol("I_h"))},
        written_flows,
        title=draw(descriptions),
        time_unit=draw(st.sampled_from(["day", "month"])),
        declared_infected=draw(st.sampled_from([(), ("I_h",)])),
        incidences={"cases": Quantity(draw(formulas))},
        diffusion=draw(st.dictionaries(st.just("S"), st.builds(Quantity, formulas))),
        outputs=draw(
            st.dictionaries(st.sampled_from(["[S]", "_odd"]), st.builds(Quantity, formulas))
        ),
        events=tuple(draw(st.lists(events, max_size=2))),
        events_together=draw(st.booleans()),
        scenarios={"dry season": Scenario({"e": Quantity(draw(values))}, None, draw(descriptions))},
        claims=(draw(claims(None)), draw(claims("dry season"))),
        spellings={"beta": "β", "mu_v": "μ_v"},
    )


def meaning(part):
    """A model's part without its line, and with each formula as its values."""
    if isinstance(part, dk.Model):
        return meaning({name: getattr(part, name) for name in FIELDS})
    if hasattr(part, "op"):
        return pytest.approx(
            np.broadcast_to(evaluate(part, POINT), 5).tolist(), rel=1e-9, nan_ok=True
        )
    if isinstance(part, Flow):
        return meaning([part.changes, part.rate, part.description])
    if hasattr(part, "__dataclass_fields__"):
        return meaning(
            {key: value for key, value in vars(part).items() if key not in ("line", "text")}
        )
    if isinstance(part, dict):
        return {key: meaning(value) for key, value in part.items()}
    return [meaning(item) for item in part] if isinstance(part, tuple | list) else part


FIELDS = "equations written written_flows title time_unit declared_infected incidences diffusion outputs events events_together scenarios claims".split()


def plainly(meant):
    if isinstance(meant, dict):
        return {key: plainly(value) for key, value in meant.items()}
    return (
        [plainly(item) for item in meant]
        if isinstance(meant, list)
        else getattr(meant, "expected", meant)
    )


@settings(max_examples=60)
@given(models())
def test_a_random_model_reads_back_the_same(model):
    again = dk.parse(write_model(model))
    assert plainly(meaning(again)) == meaning(model)
    assert write_model(dk.parse(write_model(again))) == write_model(again)


@pytest.mark.parametrize("name", [*dk.models(), *REFERENCE])
def test_a_published_model_reads_back_the_same(name):
    model = load(name)
    again = dk.parse(write_model(model))
    assert again.compartments == model.compartments
    assert np.array_equal(dk.simulate(again, 5).values, dk.simulate(model, 5).values)
    assert [c.stated for c in again.claims] == [c.stated for c in model.claims]
