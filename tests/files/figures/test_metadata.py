"""A figure that other programs have saved again still opens."""

import gzip
import io
import random
import re
import shutil
import struct
import subprocess
import textwrap
import zlib
from pathlib import Path
from xml.etree import ElementTree

import pytest

from leslie_gui.core.errors import InputError
from leslie_gui.files.figures.embedded import embedding, read_embedded
from leslie_gui.files.sources import open_file

FIXTURES = Path(__file__).parents[2] / "fixtures"
PNG, SVG, PDF = (FIXTURES / f"figure-v2.{ending}" for ending in ("png", "svg", "pdf"))
LINE = re.search(rb"leslie-session:[^<]*", SVG.read_bytes())[0]


def png(kind, header, text):
    """The fixture with its own text gone, and a compressed chunk after the pixels."""
    body = kind + b"LeslieSession\0" + header + zlib.compress(text)
    chunk = struct.pack(">I", len(body) - 4) + body + struct.pack(">I", zlib.crc32(body))
    raw = PNG.read_bytes()
    start = raw.index(b"tEXtLeslieSession") - 4
    end = start + 12 + struct.unpack_from(">I", raw, start)[0]
    return raw[:start] + raw[end:-12] + chunk + raw[-12:]


def pdf_with_object_streams(entry):
    """A PDF 1.5 whose information is in a compressed stream, as `qpdf --object-streams` has it."""
    objects = [b"<</Type/Catalog/Pages 2 0 R>> ", b"<</Type/Pages/Kids[]/Count 0>> "]
    objects.append(b"<</LeslieSession %s>>" % entry)
    index = b"1 0 2 %d 3 %d " % (len(objects[0]), len(objects[0] + objects[1]))
    packed, file = zlib.compress(index + b"".join(objects)), io.BytesIO()
    stream = b"%d 0 obj\n<<%s/Length %d>>\nstream\n%s\nendstream\nendobj\n"
    file.write(b"%PDF-1.5\n")
    keys = b"/Type/ObjStm/N 3/First %d/Filter/FlateDecode" % len(index)
    file.write(stream % (4, keys, len(packed), packed))
    start = file.tell()
    rows = [(0, 0, 255), (2, 4, 0), (2, 4, 1), (2, 4, 2), (1, 9, 0), (1, start, 0)]
    table = b"".join(struct.pack(">BIB", *row) for row in rows)
    keys = b"/Type/XRef/Size 6/W[1 4 1]/Root 1 0 R/Info 3 0 R"
    file.write(stream % (5, keys, len(table), table) + b"startxref\n%d\n%%%%EOF\n" % start)
    return file.getvalue()


def svg(line):
    return SVG.read_bytes().replace(LINE, line)


UTF16 = b"<feff%s>" % LINE.decode().encode("utf-16-be").hex().encode()
RESAVED = {
    "zTXt.png": lambda: png(b"zTXt", b"\0", LINE),
    "iTXt.png": lambda: png(b"iTXt", b"\1\0\0\0", LINE),
    "cut short.png": lambda: PNG.read_bytes()[:-100],
    "object streams.pdf": lambda: pdf_with_object_streams(b"(%s)" % LINE),
    "escaped.pdf": lambda: pdf_with_object_streams(b"(%s)" % LINE.replace(b"/", rb"\057")),
    "utf-16.pdf": lambda: pdf_with_object_streams(UTF16),
    "cut short.pdf": lambda: PDF.read_bytes()[:-100],
    "wrapped.svg": lambda: svg(textwrap.fill(LINE.decode(), 70, subsequent_indent="  ").encode()),
    "entities.svg": lambda: svg(LINE.replace(b"+", b"&#43;").replace(b":", b"&#x3A;")),
    "cdata.svg": lambda: svg(b"<![CDATA[%s]]>%s" % (LINE[:99], LINE[99:])),
    "utf-16.svg": lambda: ElementTree.tostring(ElementTree.parse(SVG).getroot(), "utf-16"),
    "prefixed, with no ending": lambda: ElementTree.tostring(ElementTree.parse(SVG).getroot()),
    "compressed.svgz": lambda: gzip.compress(SVG.read_bytes()),
}


@pytest.mark.parametrize("name", RESAVED)
def test_it_opens_however_its_text_is_stored(tmp_path, name, capfd):
    (tmp_path / name).write_bytes(RESAVED[name]())
    assert open_file(tmp_path / name).session == open_file(SVG).session
    assert capfd.readouterr().err == ""


@pytest.mark.skipif(not shutil.which("convert"), reason="ImageMagick is not installed")
def test_it_opens_after_imagemagick_trims_it(tmp_path):
    subprocess.run(["convert", PNG, "-trim", tmp_path / "trimmed.png"], check=True)
    assert open_file(tmp_path / "trimmed.png").session == open_file(PNG).session


def test_a_session_of_megabytes_is_read_from_compressed_text():
    content = random.Random(1).randbytes(2_000_000)
    assert read_embedded(png(b"zTXt", b"\0", embedding(content).encode()), "a.png") == content


def test_text_that_unpacks_past_the_limit_is_not_read():
    with pytest.raises(InputError, match=r"'a\.png'"):
        read_embedded(png(b"zTXt", b"\0", b" " * 21_000_000 + LINE), "a.png")


@pytest.mark.parametrize("name", ["zTXt.png", "object streams.pdf", "compressed.svgz"])
def test_damage_gives_the_session_or_a_refusal(name):
    chance, whole, expected = random.Random(3), RESAVED[name](), read_embedded(LINE, name)
    for _ in range(40):
        raw = bytearray(whole)
        raw[chance.randrange(len(raw))] ^= 1 << chance.randrange(8)
        try:
            assert read_embedded(bytes(raw), name) == expected
        except InputError as error:
            assert name in str(error)
