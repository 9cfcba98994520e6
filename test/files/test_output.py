"""An output file is written whole or left as it was."""

import json
import os
from concurrent.futures import ThreadPoolExecutor

import pytest

from rrrt_ros.errors import InputError
from rrrt_ros.files import check_writable, write_atomically, write_json


@pytest.fixture
def old(tmp_path):
    path = tmp_path / "plan.json"
    path.write_text("old")
    return path


def test_the_old_content_stays_until_the_new_is_complete(old):
    with write_atomically(old) as file:
        file.write(b"new")
        file.flush()
        assert old.read_text() == "old"
    assert old.read_text() == "new"
    assert list(old.parent.iterdir()) == [old]


@pytest.mark.parametrize(
    ("fault", "raised"),
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(28, "No space left"), InputError)],
)
def test_a_failed_write_leaves_the_old_file_and_no_draft(old, fault, raised):
    def write_half():
        with write_atomically(old) as file:
            file.write(b"half")
            raise fault

    with pytest.raises(raised):
        write_half()
    assert old.read_text() == "old"
    assert list(old.parent.iterdir()) == [old]


def test_links_and_permissions_survive(old):
    old.chmod(0o640)
    link = old.with_name("latest.json")
    link.symlink_to(old)
    write_json(link, {"format": 1})
    assert link.is_symlink()
    assert json.loads(old.read_text()) == {"format": 1}
    assert old.stat().st_mode & 0o777 == 0o640


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    with ThreadPoolExecutor() as pool:
        received = pool.submit(pipe.read_text)
        write_json(pipe, [1])
        assert received.result() == "[1]\n"
    assert pipe.is_fifo()


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        (".", "it is a folder"),
        ("new/", "it is a folder"),
        ("missing/plan.json", "there is no folder"),
        ("x" * 300, "too long"),
    ],
)
def test_a_bad_path_is_found_beforehand(tmp_path, name, reason):
    with pytest.raises(InputError, match=f"cannot write .*{reason}"):
        check_writable(f"{tmp_path}/{name}")


def test_checking_a_path_changes_nothing(old):
    check_writable(old)
    check_writable(old.with_name("other.json"))
    assert old.read_text() == "old"
    assert list(old.parent.iterdir()) == [old]
