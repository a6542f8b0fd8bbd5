"""A real drag: xdotool moves the mouse on Xvfb, and the pictures in its framebuffer are counted."""

import contextlib
import json
import os
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

from tests.benchmarks.measure import Result, shown, start

MOVE_SECONDS, DRAG_SECONDS, REACH = 0.008, 4.0, 30
# The header of an XWD file, as 32-bit words.
HEADER_SIZE, HEIGHT, BYTES_PER_LINE, COLOURS = 0, 5, 12, 19


@contextlib.contextmanager
def screen(scale):
    """A display of 1280 × 720 logical pixels, and its live framebuffer."""
    with tempfile.TemporaryDirectory() as folder:
        size = f"{1280 * scale}x{720 * scale}x24"
        command = ["Xvfb", "-displayfd", "1", "-noreset", "-screen", "0", size, "-fbdir", folder]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
            try:
                display = f":{int(server.stdout.readline())}"
                words = np.memmap(Path(folder, "Xvfb_screen0"), ">u4", "r")
                skipped = (words[HEADER_SIZE] + 12 * words[COLOURS]) // 4
                shape = words[HEIGHT], words[BYTES_PER_LINE] // 4
                yield display, np.asarray(words[skipped:][: np.prod(shape)]).reshape(shape)
            finally:
                server.terminate()


def picture_times(scale, *arguments):
    """When each new picture reached the plot that had fewest, and the window's own report."""
    with screen(scale) as (display, pixels):
        names = {"DISPLAY": display, "QT_QPA_PLATFORM": "xcb", "QT_SCALE_FACTOR": str(scale)}
        with start("dragged", *arguments, **names) as window:
            places = json.loads(window.stdout.readline())
            x, y = (round(scale * value) for value in places["grip"])
            swing = np.abs(np.arange(round(DRAG_SECONDS / MOVE_SECONDS)) % (4 * REACH) - 2 * REACH)
            offsets = np.roll(swing - REACH, -REACH) * scale
            moves = " ".join(f"mousemove {x + dx} {y} sleep {MOVE_SECONDS}" for dx in offsets)
            script = f"mousemove {x} {y} sleep 0.2 mousedown 1 {moves} mouseup 1"
            # One row of each plot, so that a picture that is half copied is not counted twice.
            rows = [pixels[scale * row, scale * a : scale * b] for row, a, b in places["rows"]]
            with subprocess.Popen(["xdotool", *script.split()], env=os.environ | names) as hand:
                time.sleep(0.2)
                began, times, last = time.perf_counter(), [[] for _ in rows], [b""] * len(rows)
                while hand.poll() is None:
                    for index, row in enumerate(rows):
                        if (now := row.tobytes()) != last[index]:
                            last[index] = now
                            times[index].append(time.perf_counter() - began)
                    time.sleep(0.002)
                ended = time.perf_counter() - began
            return [*min(times, key=len), ended], json.loads(window.stdout.readline())


def rate(times):
    return (len(times) - 2) / times[-1]


def rows():
    if not (shutil.which("Xvfb") and shutil.which("xdotool")):
        yield Result("A drag", "needs Xvfb and xdotool")
        return
    for scale in 1, 2:
        bare = rate(picture_times(scale, "bare")[0])
        drags = [("ten starts", grip, 5) for grip in ("h", "r", "start")]
        for load, grip, least in [*drags, *[("opening", grip, 7) for grip in "hr"] * (scale == 1)]:
            times, stages = picture_times(scale, "leslie", load, grip)
            profile = ", ".join(f"{stage} {ms:.1f}" for stage, ms in stages.items())
            measured = f"{rate(times):.0f} against {bare:.1f} a second. CPU ms: {profile}"
            work = f"Dragging {grip}, {load}, scale {scale}: pyqtgraph alone"
            yield Result(work, measured, rate(times) / bare, least=least)
    for load in "ten times the points", "ten species":
        for grip in "hr":
            # The first entry is the picture from before xdotool had started.
            gaps = np.diff(picture_times(1, "leslie", load, grip)[0][1:])
            measured = f"{shown(gaps.max())} against {shown(np.median(gaps))}"
            work = f"Dragging {grip}, {load}: the longest gap for the median"
            yield Result(work, measured, gaps.max() / np.median(gaps), most=5)
