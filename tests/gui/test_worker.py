"""Jobs are held on events, so that nothing here depends on how fast the machine is."""

import threading

from PySide6.QtCore import QObject

from leslie_gui.core.errors import InputError
from leslie_gui.gui.status import StatusBar
from leslie_gui.gui.worker import Channel
from tests.gui.driver import LEFT
from tests.patience import PATIENCE, PATIENCE_MS


class Listener(QObject):
    def __init__(self, worker, pace, **options):
        super().__init__()
        self.heard = []
        self.channel = Channel(worker, self, pace, **options)
        self.channel.result.connect(self.hear)
        self.channel.failed.connect(self.hear)

    def hear(self, result):
        assert threading.current_thread() is threading.main_thread()
        self.heard.append(result)


class Endless:
    def __init__(self):
        self.started, self.stopped = threading.Event(), threading.Event()

    def __call__(self, task):
        self.started.set()
        try:
            while not self.stopped.wait(0.002):
                task.report(0.25)
        finally:
            self.stopped.set()


def test_the_newest_request_wins(worker, settle):
    for live in False, True:
        listener, first = Listener(worker, "instant", live=live), Endless()
        listener.channel.call(first)
        assert first.started.wait(PATIENCE)
        for number in range(50):
            listener.channel.call(lambda task, number=number: number)
        settle()
        assert first.stopped.is_set()
        assert listener.heard == [49]


def test_a_sweep_never_delays_the_orbits_and_can_be_cancelled(worker, qtbot):
    status = StatusBar(worker)
    qtbot.addWidget(status)
    status.show()
    slow, fast, sweep = (
        Listener(worker, "slow", label="Sweep"),
        Listener(worker, "instant"),
        Endless(),
    )
    slow.channel.call(sweep)
    fast.channel.call(lambda task: threading.current_thread() is not threading.main_thread())
    qtbot.waitUntil(lambda: fast.heard == [True] and status.bar.value() == 250, timeout=PATIENCE_MS)
    assert not sweep.stopped.is_set()
    with qtbot.waitSignal(slow.channel.cancelled, timeout=PATIENCE_MS):
        qtbot.mouseClick(status.cancel, LEFT)
    assert sweep.stopped.wait(PATIENCE)
    assert slow.heard == []


def test_bad_input_is_a_message_and_a_fault_is_reported(worker, settle, qtbot):
    def fail(error):
        raise error

    listener = Listener(worker, "quick")
    listener.channel.call(lambda task: fail(InputError("Too big.")))
    settle()
    with qtbot.captureExceptions() as caught:
        listener.channel.call(lambda task: fail(KeyError()))
        settle()
    assert listener.heard == ["Too big.", "This could not be computed (KeyError)."]
    assert [kind for kind, _, _ in caught] == [KeyError]


def test_shutting_down_stops_what_is_running(worker):
    listener, sweep = Listener(worker, "slow"), Endless()
    listener.channel.call(sweep)
    assert sweep.started.wait(PATIENCE)
    worker.shut_down()
    assert sweep.stopped.is_set()
