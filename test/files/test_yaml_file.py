"""YAML files: encodings, numbers and limits."""

import codecs
import math

import pytest

from rrrt_ros.errors import InputError
from rrrt_ros.files.yaml_file import MAX_ALIASES, MAX_BYTES, read_yaml

TEXT = "# Büro, 5 m²\nsize: [1, 2.5]\n"


@pytest.fixture
def read(tmp_path):
    def write_and_read(content):
        path = tmp_path / "file.yaml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_yaml(path)

    return write_and_read


@pytest.mark.parametrize(
    "content",
    [
        *(TEXT.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252")),
        *(TEXT.encode(name) for name in ("utf-16-le", "utf-16-be")),
        codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
        TEXT.replace("\n", "\r\n"),
        TEXT.replace("\n", "\r"),
        TEXT.replace(" ", "\N{NO-BREAK SPACE}"),
        f"%YAML 1.1\n---\n{TEXT}...\n",
    ],
)
def test_a_file_reads_the_same_however_it_was_saved(read, content):
    assert read(content)["size"].numbers() == [1, 2.5]


@pytest.mark.parametrize(
    ("text", "number"),
    [
        ("1e-3", 0.001),
        ("1E3", 1000),
        ("-.5", -0.5),
        ("+2.", 2),
        ("010", 10),
        ("20_000", 20000),
        ("'0.5'", 0.5),
        ("\N{MINUS SIGN}3", -3),
        ("-.inf", -math.inf),
    ],
)
def test_numbers_as_people_write_them(read, text, number):
    assert read(f"x: {text}")["x"].number() == number


@pytest.mark.parametrize(
    "text", [".nan", "true", "1:30", "0.5 m", "1e308", "", "[1]", "2026-01-01"]
)
def test_what_is_no_usable_number_is_refused(read, text):
    with pytest.raises(InputError, match=r"file\.yaml:2: x must be"):
        read(f"\nx: {text}")["x"].number()


def test_a_legacy_code_page_is_never_guessed_at(read):
    with pytest.raises(InputError, match="map is in an unknown encoding: save the file as UTF-8"):
        read("map: büro.yaml".encode("cp1252"))["map"].path()


def test_aliases_and_merges_work_and_own_keys_win(read):
    merged = read("a: &a {x: 1, y: 2}\nb: {<<: *a, y: 3}")["b"].children
    assert {name: entry.number() for name, entry in merged.items()} == {"x": 1, "y": 3}


def laughs(levels):
    rows = (f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]" for n in range(1, levels))
    return "\n".join(["a0: &a0 ha", *rows])


REFUSED = {
    "is empty": "# nothing\n",
    "not a text file": b"\x89PNG\r\n\x1a\n\0\0",
    ":2: not valid YAML .*use spaces, not tabs": "a:\n\tb: 1\n",
    "not valid YAML .*from line 1": "a: [1, 2\nb: 3\n",
    "single document": "a: 1\n---\nb: 2\n",
    "must come after all of &a": "&a [*a]",
    "limit of 4 MiB": b"#" * (MAX_BYTES + 1),
    "limit of 20 levels": "[" * 21 + "]" * 21,
    "20 levels of nesting": "- &a0 0\n" + "".join(f"- &a{n + 1} [*a{n}]\n" for n in range(20)),
    "limit of 10,000 aliases": "- &a 1\n" + "- *a\n" * (MAX_ALIASES + 1),
    "values, with aliases expanded": laughs(12),
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_bad_file_is_refused_in_one_line(read, message):
    with pytest.raises(InputError, match=message) as raised:
        read(REFUSED[message])
    assert "file.yaml" in str(raised.value)
    assert "\n" not in str(raised.value)
