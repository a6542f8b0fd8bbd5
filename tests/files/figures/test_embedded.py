import numpy as np
import pytest

from leslie_gui.core.errors import MAX_MODEL_BYTES, InputError
from leslie_gui.core.figure_style import FigureStyle
from leslie_gui.core.observations import Observations
from leslie_gui.core.task import Task
from leslie_gui.files.figures.embedded import embedding, is_figure, read_embedded
from leslie_gui.files.figures.export import export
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
