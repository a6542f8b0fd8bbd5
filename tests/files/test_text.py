import codecs
import os

import pytest

from leslie_gui.core.errors import InputError
from leslie_gui.files.text import decode_text, read_bytes

TEXT = "Année,Lièvre µ\n1900,30\n"


def read_text(path, limit):
    return decode_text(read_bytes(path, limit), path.name)


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_every_way_of_saving_gives_the_same_text(encoding, newline):
    assert decode_text(TEXT.replace("\n", newline).encode(encoding), "f") == TEXT


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Год;Численность зайцев;Численность рысей\n1900;30;4\n", "cp1251"),
        ("年,ノウサギの個体数,オオヤマネコの個体数\n1900,30,4\n", "cp932"),
    ],
)
def test_code_pages_of_other_scripts(text, encoding):
    assert decode_text(text.encode(encoding), "f") == text


@pytest.mark.parametrize(
    "raw", [b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", bytes(100), codecs.BOM_UTF16_LE + b"a\0b"]
)
def test_binary_and_damaged_files_are_refused_by_name(raw):
    with pytest.raises(InputError, match=r"'photo\.csv'.*text"):
        decode_text(raw, "photo.csv")


def test_the_limit_is_inclusive(tmp_path):
    path = tmp_path / "a.txt"
    path.write_bytes(b"abc\r\n")
    assert read_text(path, 5) == "abc\n"
    with pytest.raises(InputError, match="larger than the limit"):
        read_bytes(path, 4)


def test_what_is_not_a_file_is_named(tmp_path):
    with pytest.raises(InputError, match="no file"):
        read_bytes(tmp_path / "missing", 10)
    with pytest.raises(InputError, match="is a folder"):
        read_bytes(tmp_path, 10)
    with pytest.raises(InputError, match=r"Cannot read|no file"):
        read_bytes(tmp_path / ("x" * 5000), 10)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_is_refused_rather_than_waited_for(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(InputError, match="not a regular file"):
        read_bytes(tmp_path / "pipe", 10)


def test_one_stray_byte_does_not_garble_utf8():
    assert (
        decode_text("Lièvres à Gävle, Süd ".encode() + b"\xb5", "f")
        == "Lièvres à Gävle, Süd \ufffd"
    )
