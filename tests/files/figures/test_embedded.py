import numpy as np
import pytest

from leslie_gui.core.errors import MAX_MODEL_BYTES, InputError
from leslie_gui.core.session.figure_style import FigureStyle
from leslie_gui.core.session.observations import Observations
from leslie_gui.core.task import Task
from leslie_gui.files.figures.embedded import embedding, read_embedded
from leslie_gui.files.figures.export import export
from leslie_gui.files.figures.metadata import is_figure
from leslie_gui.files.sources import open_file

ENDINGS = [".png", ".svg", ".pdf"]


@pytest.mark.parametrize("ending", ENDINGS)
def test_a_figure_restores_its_session_with_the_data(session, tmp_path, ending):
    counts = tuple(np.random.default_rng(2).random(9000).tolist())
    data = Observations("Łąka <1>", tuple(map(float, range(9000))), {"H": counts})
    made = session.replace(h=0.1 + 0.2, data=data, figure=FigureStyle(("phase",), dpi=50))
    export(tmp_path / f"figure{ending}", made, Task())
    assert open_file(tmp_path / f"figure{ending}").session == made


@pytest.mark.parametrize("ending", ENDINGS)
def test_with_embedding_off_it_carries_nothing(session, tmp_path, ending):
    path = tmp_path / f"bare{ending}"
    export(path, session.replace(figure=FigureStyle(("phase",), dpi=50, embed=False)), Task())
    assert is_figure(path.read_bytes())
    with pytest.raises(InputError, match=f"'bare{ending}' carries no session"):
        open_file(path)


def test_every_truncation_is_refused_by_name():
    whole = embedding(b'{"h": 0.5}').encode()
    assert read_embedded(whole, "a.png") == b'{"h": 0.5}'
    for length in range(len(whole.rstrip(b"="))):
        with pytest.raises(InputError, match=r"'a\.png'"):
            read_embedded(whole[:length], "a.png")


def test_a_session_that_unpacks_past_the_limit_is_refused():
    with pytest.raises(InputError, match="limit of 10 MB"):
        read_embedded(embedding(b" " * (MAX_MODEL_BYTES + 1)).encode(), "a.png")


def test_a_model_that_mentions_svg_is_no_figure():
    assert not is_figure(b'description = "<svg>"')


@pytest.mark.parametrize("checksum", [b"A\0\0\0", b"A9\0\0", b"A9/\0", b"A9/+", b"=A\0\0", b"A=9="])
def test_a_png_checksum_that_looks_like_more_base64_is_not_read_as_such(checksum):
    for length in range(1, 7):
        text = b"abcdef"[:length]
        assert read_embedded(embedding(text).encode() + checksum, "a.png") == text
