"""A picture is built from just the run whose key says when it is stale."""

import pytest

from leslie_gui.core.session.run import Part
from leslie_gui.core.task import Task
from leslie_gui.scenes.registry import VIEWS
from leslie_gui.scenes.scene import no_picture
from leslie_gui.scenes.view import View, ignoring
from tests.sessions import built_in

SESSION = built_in("lotka-volterra").with_options("bifurcation", {"vary": "h"})
EDITS = {
    "step": SESSION.replace(h=1.1 * SESSION.h),
    "length": SESSION.replace(steps=SESSION.steps + 1),
    "parameter": SESSION.with_values({"b": 0.37}),
    "first start": SESSION.with_start(0, {"H": 37}),
    "further start": SESSION.with_start(len(SESSION.starts), {"H": 37}),
    "scheme": SESSION.replace(scheme_ids=("euler",)),
    "title": SESSION.replace(title="A pond"),
}


@pytest.mark.parametrize(
    ("view_id", "matters"),
    [
        ("series", {"step", "length", "parameter", "first start", "further start", "scheme"}),
        ("bifurcation", {"parameter", "first start", "scheme"}),
        ("eigenvalues", {"step", "parameter", "first start", "scheme"}),
        ("scoreboard", {"parameter", "first start", "further start"}),
        ("convergence", {"parameter", "first start", "further start", "scheme"}),
    ],
)
def test_a_view_is_stale_after_just_the_edits_that_it_shows(view_id, matters):
    view = VIEWS[view_id]

    def key(session):
        request = view.request(session)
        return view.ignores(request).key(request)

    assert {name for name, edited in EDITS.items() if key(edited) != key(SESSION)} == matters


def test_a_view_cannot_read_what_it_ignores():
    def build(request, task):
        yield no_picture(f"{request.session.h} from {len(request.session.starts)}")

    view = View("probe", "Probe", build, ignores=ignoring(Part.STEP | Part.LATER_STARTS))
    sessions = SESSION, EDITS["step"], EDITS["further start"]
    assert len({view.finished(view.request(session), Task()) for session in sessions}) == 1
