"""LaTeX set as pixels, by matplotlib's mathtext."""

import re
import threading
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

# matplotlib's fonts and parser are shared, so only one thread at a time may draw with it.
MATPLOTLIB_LOCK = threading.RLock()

_MAX_LENGTH = 1500


@lru_cache(maxsize=256)
def typeset(latex: str, size: float) -> NDArray[np.uint8] | None:
    """The formula as an alpha mask, in a font `size` pixels high; None if it cannot be set."""
    if len(latex) > _MAX_LENGTH:
        return None
    with MATPLOTLIB_LOCK:
        from matplotlib.font_manager import FontProperties
        from matplotlib.mathtext import MathTextParser

        font = FontProperties(size=size, math_fontfamily="stix")
        # This font's prime is raised already, and as a superscript it can hardly be seen.
        displayed = latex.replace(r"\frac", r"\dfrac").replace(r"^{\prime}", r"{\prime}")
        # mathtext sets a sign tight against a fraction.
        displayed = re.sub(r"\} ([=+-])", r"}\\,\1", displayed)
        try:
            return np.array(MathTextParser("agg").parse(f"${displayed}$", 72, font).image)
        except (ValueError, RecursionError):
            return None
