import pytest

from leslie_gui.files.sources import open_source
from leslie_gui.gui.document import Document
from leslie_gui.gui.verdict.assessor import Assessor
from leslie_gui.gui.window import MainWindow
from leslie_gui.gui.worker import Worker
from tests.gui.driver import Driver
from tests.patience import PATIENCE_MS


@pytest.fixture
def whole_verdict():
    """A test that names this has its windows judge the orbits, as a user's do."""


@pytest.fixture(autouse=True)
def only_equilibria(request, monkeypatch):
    """The other tests would wait for seconds after each edit."""
    if "whole_verdict" not in request.fixturenames:
        monkeypatch.setattr(Assessor, "want", lambda *arguments: None)


@pytest.fixture
def worker(qapp):
    worker = Worker()
    yield worker
    worker.shut_down()


@pytest.fixture
def document(qapp):
    return Document(open_source("lotka-volterra").session)


@pytest.fixture
def settle(qtbot, worker):
    """Wait until the worker has delivered all that was asked of it."""
    return lambda: qtbot.waitUntil(lambda: worker.idle, timeout=PATIENCE_MS)


@pytest.fixture
def open_window(qtbot):
    """Open the real window on a source; each is closed afterwards, whatever was left unsaved."""
    drivers = []

    def open_on(source="lotka-volterra", showing=("cobweb",), **how):
        session = open_source(source).session if isinstance(source, str) else source
        drivers.append(Driver(MainWindow(session.replace(showing=showing)), **how))
        return drivers[-1]

    yield open_on
    for driver in drivers:
        driver.dispose()
