"""Compiled twins of the hot loops: iterating a map, integrating an ODE and rasterising orbits.

Numba compiles a kernel to object code, which is kept on disk and called without the GIL. Only
compiling imports Numba, and the window leaves that to another process. Without Numba, NumPy does
all the work.

    source       a model's one kernel: its expressions over a tile of lanes
    iteration    the loop that iterates any such kernel as a map
    dop853       the loop that integrates any such kernel as an ODE
    strokes      the loop that rasterises lines and dots
    arithmetic   what those four are written in
    compiler     source to object code; also the main module of the compiling process
    machine      object code on disk and in memory
    supply       when a kernel is used, and who waits for it
    calls        NumPy arrays in and out, on all cores, in cancellable pieces
    layout       how the kernels' arrays are laid out
"""

from leslie_gui.core.dynamics.kernels.supply import (
    compile_in_background,
    shut_down,
    why_unavailable,
)

__all__ = ["compile_in_background", "shut_down", "why_unavailable"]
