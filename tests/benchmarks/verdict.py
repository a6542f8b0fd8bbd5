"""The whole verdict beside the local one, after a parameter's slider has moved a notch."""

import itertools
import time

from leslie_gui.analysis.stability.local_verdict import judge
from leslie_gui.analysis.verdict.assess import assess
from leslie_gui.core.dynamics import kernels
from leslie_gui.core.dynamics.kernels.supply import is_compiling
from leslie_gui.core.models.catalogue import catalogue
from leslie_gui.core.task import Task
from leslie_gui.files.sources import open_source
from tests.benchmarks.measure import within
from tests.benchmarks.scaling import peak_memory

RUNS = 5


def two_species():
    sessions = {name: open_source(name).session for name in catalogue()}
    return {
        name: session
        for name, session in sessions.items()
        if len(session.model.variables) == 2 and not session.model.is_map
    }


def edits(session):
    """Sessions with ever new values of a parameter, so that no result is remembered."""
    name, value = next((name, value) for name, value in session.parameters.items() if value)
    for notch in itertools.count(1):
        yield session.with_values({name: value * (1 + notch * 1e-4)})


def local(session):
    return judge(session, Task())


def whole(session):
    return assess(session, session.scheme, Task())


def processor_time(work, session):
    began = time.process_time()
    work(session)
    return time.process_time() - began


def warm_up(sessions):
    # A kernel that has arrived can lead the work on to ask for another.
    for _ in range(2):
        whole(next(sessions))
        while is_compiling():
            time.sleep(0.05)


def time_taken():
    kernels.compile_in_background()
    try:
        for name, session in two_species().items():
            warm_up(sessions := edits(session))
            runs = [
                [processor_time(work, next(sessions)) for work in (whole, local)]
                for _ in range(RUNS)
            ]
            work = f"Whole verdict for the local one: {name}, {session.scheme.title}"
            yield within(work, *map(min, zip(*runs, strict=True)), 30)
    finally:
        kernels.shut_down()


def rows():
    yield from time_taken()
    yield peak_memory(
        "The whole verdict's peak memory: an error over 2,000,000 steps for 200,000",
        ("analyze", "watt", "--h=0.001"),
        "--until=200",
        "--until=2000",
    )
