from contextlib import suppress
from math import pi
from statistics import mean, stdev

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import xosc
from support.xosc import declarations, in_lane, nest, speed, tag, teleport

from alks_stack.core.errors import InputError
from alks_stack.simulation.openscenario import load_variations
from alks_stack.simulation.openscenario.expressions import evaluate

AT_V = teleport(in_lane(-2, 100)) + speed("$v")
UP_TO_30 = nest(
    "ParameterDeclarations/ParameterDeclaration",
    nest("ConstraintGroup/ValueConstraint", rule="lessOrEqual", value=30),
    name="v",
    parameterType="double",
    value=10,
)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 + 2 * 3", 7),
        ("8 / 4 / 2 - 1 - 1", -1),
        ("-(1 + $a) * -2", 8),
        ("-7 % 4", -3),
        ("round(2.5) + floor(-0.5) + ceil(0.1)", 3),
        ("pow(2, max(1, $a)) + sqrt(1.6e1)", 12),
        ("2 * acos(0)", pi),
        ("not false and true or false", True),
    ],
)
def test_expressions(text, value):
    assert evaluate(text, {"a": 3.0}.get) == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 / 0", "divides by zero"),
        ("sqrt(-1)", "no finite value"),
        ("pow(9, pow(9, 9))", "no finite value"),
        ("1 +", "ends too soon"),
        ("2 ** 3", "unexpected"),
        ("sqr(4)", "did you mean 'sqrt'"),
        ("len('python')", "'len' is no function"),
        ("(1).real", "unexpected"),
        ("(" * 40 + "1" + ")" * 40, "nests deeper"),
        ("1+" * 300 + "1", "longer than the limit"),
    ],
)
def test_bad_expressions(text, message):
    with pytest.raises(InputError, match=message):
        evaluate(text, float)


@given(st.lists(st.sampled_from([*"()+-*/%,.0²", "1e308", "$a", "not", "pow", "round", "tan"])))
def test_any_expression_gives_a_number_or_a_sentence(symbols):
    with suppress(InputError):
        assert abs(evaluate(" ".join(symbols), lambda _: 1e308)) < float("inf")


def test_a_given_value_reaches_the_parameters_that_depend_on_it(play):
    head = declarations(kph=36, v="${$kph / 3.6}")
    assert play(head=head, car=AT_V, given={"kph": "72"}).at(1).speed == pytest.approx(20)


def test_a_constraint_is_enforced(play):
    with pytest.raises(InputError, match="line 4: parameter 'v' is 31 but must be ≤ 30"):
        play(head=UP_TO_30, car=AT_V, given={"v": "31"})


@pytest.mark.parametrize("name", ["fleet", "cars"])
def test_a_catalog_entry_takes_its_assignments(play, tmp_path, name):
    entry = xosc.vehicle("long", "$length", declarations(length=5))
    header = tag("FileHeader", revMajor=1, revMinor=3)
    (tmp_path / "my catalogs").mkdir()
    catalog = tag("OpenSCENARIO", header, tag("Catalog", entry, name="fleet"))
    (tmp_path / "my catalogs/cars.xosc").write_text(catalog)
    folder = nest("CatalogLocations/VehicleCatalog/Directory", path=".\\my catalogs")
    assignment = nest("ParameterAssignments/ParameterAssignment", parameterRef="length", value="$l")
    model = tag("CatalogReference", assignment, catalogName=name, entryName="long")
    assert play(head=declarations(l=12) + folder, model=model).scene.others[0].length == 12


@pytest.fixture
def vary(tmp_path):
    def loaded(distribution, head=UP_TO_30):
        xosc.write(tmp_path, xosc.scenario(head=head))
        body = tag("ScenarioFile", filepath="test.xosc") + distribution
        header = tag("FileHeader", revMajor=1, revMinor=3)
        text = tag("OpenSCENARIO", header, tag("ParameterValueDistribution", body))
        (tmp_path / "variation.xosc").write_text(text)
        return load_variations(tmp_path / "variation.xosc")

    return loaded


def stepped(name, low, high, step):
    values = tag("DistributionRange", tag("Range", lowerLimit=low, upperLimit=high), stepWidth=step)
    return tag("DeterministicSingleParameterDistribution", values, parameterName=name)


def test_distributions_multiply_and_steps_land_on_their_limit(vary):
    both = tag("Deterministic", stepped("a", 1, 2, 1), stepped("b", 0.1, 0.3, 0.1))
    cases = [(case["a"], case["b"]) for case in vary(both, declarations(a=0, b=0))]
    assert cases == [(a, b) for a in "12" for b in ("0.1", "0.2", "0.3")]


def test_the_scenarios_constraints_sort_out_cases(vary):
    variations = vary(tag("Deterministic", stepped("v", 20, 40, 10)))
    assert [variations.allows(case) for case in variations] == [True, True, False]


def test_random_cases_have_their_distribution_and_repeat(vary):
    normal = tag("NormalDistribution", expectedValue=20, variance=4)
    draws = tag("StochasticDistribution", normal, parameterName="v")
    text = tag("Stochastic", draws, numberOfTestRuns=1000, randomSeed=5)
    values = [float(case["v"]) for case in vary(text)]
    assert (mean(values), stdev(values)) == pytest.approx((20, 2), abs=0.2)
    assert float(vary(text)[777]["v"]) == values[777]


def test_varying_an_undeclared_parameter_is_refused(vary):
    with pytest.raises(InputError, match="no parameter 'V'; did you mean 'v'"):
        vary(tag("Deterministic", stepped("V", 1, 2, 1)))
