"""The docs' examples run, their links lead somewhere, and they list the public names."""

import re
from pathlib import Path

import pytest

import rrrt_ros

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", ["README.md", "docs/library.md", "docs/architecture.md"])
def test_the_examples_run(page):
    examples = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)
    assert examples
    exec(compile("\n".join(examples), page, "exec"), {"__name__": "example"})


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


def test_the_public_names_are_those_in_the_docs():
    page = (ROOT / "docs/library.md").read_text("utf-8")
    listed = re.findall(r"`(\w+)`", page.split("| | names |")[1])
    assert sorted(listed) == sorted(rrrt_ros.__all__)
    assert all(callable(getattr(rrrt_ros, name)) for name in listed)
