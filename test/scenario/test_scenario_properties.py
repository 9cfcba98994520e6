"""No scenario ends in a traceback: it is planned, or refused in one line."""

import copy
import functools
import operator
import shutil
from pathlib import Path

import pytest
import yaml
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import rrrt_ros
from rrrt_ros import InputError, RrrtError, load_map, load_scenario
from rrrt_ros.scenario import shipped_scenarios

FIXTURES = Path(__file__).parents[1] / "format_1"
SHIPPED = shipped_scenarios()
SOURCES = [FIXTURES / "double_integrator.yaml", FIXTURES / "linear.yaml"]
SOURCES += [SHIPPED[name] for name in ("beacons", "corridors", "radio")]
TREES = [yaml.safe_load(source.read_text()) for source in SOURCES]

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
examples = functools.partial(
    settings, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck)
)


def paths(tree):
    """The sequence of keys and indices that leads to each value."""
    keys = tree if isinstance(tree, dict) else range(len(tree)) if isinstance(tree, list) else ()
    return [(key, *rest) for key in keys for rest in [(), *paths(tree[key])]]


def at(tree, path):
    return functools.reduce(operator.getitem, path, tree)


EXTREMES = st.sampled_from([0, -1, 1, 1e-300, 1e-12, 1e-6, 1e-3, 0.999999, 30, 1e3, 1e6, 1e12])
WORDS = st.sampled_from(
    sorted({k for t in TREES for p in paths(t) for k in p if isinstance(k, str)})
)
VALUES = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats()
    | EXTREMES
    | WORDS
    | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(WORDS | st.text(max_size=3), inner),
    max_leaves=8,
)


@st.composite
def with_wrong_structure(draw):
    tree = copy.deepcopy(draw(st.sampled_from(TREES)))
    *parents, key = draw(st.sampled_from(paths(tree)))
    if draw(st.integers(0, 4)):
        at(tree, parents)[key] = draw(VALUES)
    else:
        del at(tree, parents)[key]
    return yaml.safe_dump(tree, allow_unicode=True).encode()


@st.composite
def with_extreme_numbers(draw):
    tree = copy.deepcopy(draw(st.sampled_from(TREES)))
    numbers = [path for path in paths(tree) if isinstance(at(tree, path), float)]
    for *parents, key in draw(st.lists(st.sampled_from(numbers), min_size=1, max_size=3)):
        at(tree, parents)[key] = draw(EXTREMES)
    return yaml.safe_dump(tree).encode()


@st.composite
def damaged(draw, sources):
    content = draw(st.sampled_from(sources)).read_bytes()
    start = draw(st.integers(0, len(content)))
    noise = st.binary(max_size=4) | st.text("[]{}:,-&*!|>?'\"#%<\\ \n\t0e.", max_size=4).map(
        str.encode
    )
    return content[:start] + draw(noise) + content[start + draw(st.integers(0, 6)) :]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return shutil.copytree(FIXTURES, tmp_path_factory.mktemp("properties") / "files")


def refusal(function, *arguments, allowed):
    """The message of the error that the call raises on purpose, or an empty one."""
    try:
        function(*arguments)
    except allowed as error:
        return str(error)
    return ""


@examples(max_examples=600)
@given(content=with_wrong_structure() | damaged(SOURCES) | st.binary(max_size=20))
def test_any_file_is_loaded_or_refused_in_one_line_that_names_it(folder, content):
    path = folder / "any.yaml"
    path.write_bytes(content)
    message = refusal(load_scenario, path, allowed=InputError)
    assert not message or message.startswith(str(path))
    assert message.isprintable()


@examples(max_examples=150)
@given(content=with_extreme_numbers())
def test_any_numbers_are_planned_or_refused_in_one_line(folder, content):
    def check_and_plan():
        planner = rrrt_ros.Planner(load_scenario(path))
        planner.summary()
        planner.plan(iterations=50)

    path = folder / "any.yaml"
    path.write_bytes(content)
    assert refusal(check_and_plan, allowed=RrrtError).isprintable()


@examples(max_examples=200)
@given(content=damaged([FIXTURES / "map.pgm", SHIPPED["office"].parents[1] / "maps/office.png"]))
def test_any_image_is_loaded_or_refused_in_one_line(folder, content):
    (folder / "any.image").write_bytes(content)
    path = folder / "any_map.yaml"
    path.write_text((folder / "map.yaml").read_text().replace("map.pgm", "any.image"))
    assert refusal(load_map, path, allowed=InputError).isprintable()
