import csv
import errno
import os
import random
import struct

import numpy as np
import pytest

from leslie_gui.core.errors import InputError
from leslie_gui.core.task import Cancelled, Task
from leslie_gui.files.atomic import write_bytes
from leslie_gui.files.csv_file import save_csv
from leslie_gui.report.columns import Columns


def read(path):
    with path.open(encoding="utf-8", newline="") as stream:
        return list(csv.reader(stream))


@pytest.mark.parametrize("code", [errno.ENOSPC, errno.EROFS])
def test_a_failed_write_leaves_the_old_file_whole(tmp_path, monkeypatch, code):
    def fail(descriptor):
        raise OSError(code, os.strerror(code))

    path = tmp_path / "work.leslie"
    path.write_bytes(b"old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(InputError, match=os.strerror(code)):
        write_bytes(path, b"new")
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"old"]


def refusing(code):
    def refuse(*arguments, **options):
        raise OSError(code, os.strerror(code))

    return refuse


@pytest.mark.parametrize("code", [errno.EPERM, errno.EACCES, errno.ENOTSUP, errno.EINVAL])
@pytest.mark.parametrize("call", ["chmod", "chown", "fsync", "replace"])
def test_it_saves_on_a_share_that_declines_a_call(tmp_path, monkeypatch, call, code):
    path = tmp_path / "work.leslie"
    path.write_bytes(b"old")
    path.chmod(0o600)
    monkeypatch.setattr(os, call, refusing(code))
    write_bytes(path, b"new")
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"new"]
    assert path.stat().st_mode & 0o777 == 0o600


def test_the_old_file_comes_back_if_the_new_cannot_take_its_name(tmp_path, monkeypatch):
    def rename_all_but_the_new(source, target):
        (refusing(errno.EIO) if str(source).endswith(".part") else rename)(source, target)

    path, rename = tmp_path / "work.leslie", os.rename
    path.write_bytes(b"old")
    monkeypatch.setattr(os, "replace", refusing(errno.EPERM))
    monkeypatch.setattr(os, "rename", rename_all_but_the_new)
    with pytest.raises(InputError, match="Cannot write"):
        write_bytes(path, b"new")
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == {path: b"old"}


def test_a_cancelled_table_leaves_nothing(tmp_path):
    task = Task()
    task.cancel()
    with pytest.raises(Cancelled):
        save_csv(tmp_path / "t.csv", Columns(("x",), [[np.arange(3.0)]]), task)
    assert not list(tmp_path.iterdir())


def test_a_link_and_the_permissions_survive(tmp_path):
    real, link = tmp_path / "real", tmp_path / "link"
    real.write_bytes(b"old")
    real.chmod(0o640)
    link.symlink_to(real)
    write_bytes(link, b"new")
    assert (link.is_symlink(), real.read_bytes(), real.stat().st_mode & 0o777) == (
        True,
        b"new",
        0o640,
    )


def test_any_float_reads_back_to_the_same_bits(tmp_path):
    values = np.array(struct.unpack("12000d", random.Random(1).randbytes(96_000)))
    save_csv(tmp_path / "t.csv", Columns(("layer", "x"), [["all", values]]), Task())
    cells = [row[1] for row in read(tmp_path / "t.csv")[1:]]
    assert [cell == "" for cell in cells] == (~np.isfinite(values)).tolist()
    assert (
        np.array([float(c) for c in cells if c]).tobytes() == values[np.isfinite(values)].tobytes()
    )


def test_text_never_becomes_a_formula(tmp_path):
    texts = ["=1+1", " @SUM(A1)", "-2+3", 'a,"b"\nc']
    save_csv(tmp_path / "t.csv", Columns(("=name", "x"), [[texts, -1.5]]), Task())
    names, numbers = zip(*read(tmp_path / "t.csv"), strict=True)
    assert names == ("'=name", "'=1+1", "' @SUM(A1)", "'-2+3", 'a,"b"\nc')
    assert set(numbers[1:]) == {"-1.5"}
