"""The window's rows. Each is measured in a process of its own, by `in_window` or `launching`."""

import tempfile
import time

import numpy as np

from tests.benchmarks.measure import Result, report_of, shown, start, within


def delay():
    with tempfile.TemporaryDirectory() as cache:
        for during, delays in report_of("in_window", "delay", LESLIE_CACHE=cache).items():
            work = f"Event-loop delay during {during}, 99th percentile"
            measured = f"{len(delays):,} ticks, longest {shown(max(delays))}"
            yield Result(work, measured, 1e3 * np.quantile(delays, 0.99), "ms", most=50)


def _first_paint(which, **environment):
    began = time.perf_counter()
    with start("launching", which, **environment) as process:
        assert process.stdout.readline().strip() == b"painted"
        return time.perf_counter() - began


def launch():
    bare, usual, first = [], [], []
    report_of("in_window", "warm_up")
    for _ in range(3):
        bare.append(_first_paint("bare"))
        usual.append(_first_paint("leslie"))
        with tempfile.TemporaryDirectory() as cache:
            first.append(_first_paint("leslie", LESLIE_CACHE=cache))
    yield within("Launch to first orbit: a bare pyqtgraph window", min(usual), min(bare), 4)
    yield within("The same, with no kernel compiled yet", min(first), min(bare), 4)


def edits():
    held = report_of("in_window", "edits")
    if not held:
        yield Result("The window's memory", "needs Linux")
        return
    for edit in "250", "500", "1000", "2000", "3000", "4000", "5000":
        parts = (f"{name} {value:,.0f}" for name, value in held[edit].items())
        yield Result(f"Held after edit {edit}", ", ".join(parts), held[edit]["MB"], "MB", most=1000)
    sizes = [entry["MB"] for entry in held.values()]
    early, late = np.median(sizes[4:8]), np.median(sizes[-4:])
    work = "Memory over the last thousand edits, for the second thousand"
    yield Result(work, f"{late:.0f} MB against {early:.0f} MB", late / early, most=1.05)
