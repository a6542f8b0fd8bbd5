"""Text on paper. A model's names are set as mathematics; all else stays the text that it is."""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

from matplotlib import font_manager

from leslie_gui.core.models.model import Model
from leslie_gui.core.session.session import Session
from leslie_gui.core.symbolic.printing import latex_name

# matplotlib ships these, so a figure looks the same on every machine.
_FONTS = {"serif": ("STIXGeneral", "stix"), "sans": ("DejaVu Sans", "dejavusans")}
# A whole word that is no part of a file's name, a unit in "km/h" or a word with an apostrophe.
_WORD = re.compile(r"(?<![\w.'’])(?<!m/)[^\W\d]\w*(?!\w|[.'’]\w)")
_ENGLISH = re.compile(r"(a|A) [a-z]{3}")


class Lettering:
    def __init__(self, session: Session, texts: Iterable[str]) -> None:
        self._labels = session.figure.labels
        self._symbols = _symbols(session.model)
        family, math_fonts = _FONTS[session.figure.font]
        needed = {c for text in texts for c in self.worded(text)}
        self._foreign = {c for c in needed if not _has(family, c)}
        fallbacks = {c: _family_with(c) for c in sorted(self._foreign)}
        self.missing = "".join(c for c, found in fallbacks.items() if found is None)
        self.settings = {
            "font.family": list(dict.fromkeys([family, *filter(None, fallbacks.values())])),
            "font.size": session.figure.font_size,
            "mathtext.fontset": math_fonts,
        }

    def worded(self, text: str) -> str:
        """What the style puts in place of `text`, on one line."""
        words = self._labels.get(text, text)
        return "".join(c if c.isprintable() else " " for c in words).strip()

    def __call__(self, text: str) -> dict[str, Any]:
        """The properties of a matplotlib text."""
        words = self.worded(text)
        if self._foreign.intersection(words) or "$" in words or "\\" in words:
            return {"text": words, "parse_math": False}
        # The letter that starts a panel's heading is not the parameter of that name.
        letter = re.match(r"\([a-z]\)|", words)
        start = letter.end() if letter else 0
        return {"text": words[:start] + _WORD.sub(self._set, words[start:]), "parse_math": True}

    def _set(self, word: re.Match[str]) -> str:
        if word[0] not in self._symbols or _ENGLISH.match(word.string, word.start()):
            return word[0]
        return f"${self._symbols[word[0]]}$"


def _symbols(model: Model) -> dict[str, str]:
    names = ["t", "n", "h", "λ", *model.variables, *model.parameters, *model.auxiliary]
    # A name that is a word, such as `prey`, reads better upright.
    spelt = {name: latex for name in names if "mathit" not in (latex := latex_name(name))[:8]}
    changes = {"d": r"\mathrm{d}", "Δ": r"\Delta "}
    return {c + name: changes[c] + spelt[name] for c in changes for name in spelt} | spelt


def _has(family: str, character: str) -> bool:
    path = font_manager.findfont(font_manager.FontProperties(family=[family]))
    return bool(font_manager.get_font(path).get_char_index(ord(character)))


@lru_cache(maxsize=4096)
def _family_with(character: str) -> str | None:
    fonts = font_manager.fontManager.ttflist
    regular = {font.name for font in fonts if font.style == "normal" and font.weight == 400}
    for family in ["DejaVu Sans", *sorted(regular)]:
        try:
            if not family.startswith("Last Resort") and _has(family, character):
                return family
        except (OSError, RuntimeError):
            continue  # removed since matplotlib listed it, or not a font that scales
    return None
