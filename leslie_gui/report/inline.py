"""What stands within a line of a Document: plain text, mathematics, and text with a style."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TypeAlias

from leslie_gui.core.schemes import Scheme

NO_BREAK = "\N{NO-BREAK SPACE}"
THIN_SPACE = "\N{NARROW NO-BREAK SPACE}"  # as LaTeX sets between a number and its unit

# A colour by what it stands for: a scheme, or a name such as "warning" that the palette knows.
Colour: TypeAlias = Scheme | str


@dataclass(frozen=True)
class Math:
    """A number, a symbol or a formula, as text and as LaTeX for math mode.

    In LaTeX, pieces of Math that touch are one formula. So `latex` must be safe already.
    """

    text: str
    latex: str


@dataclass(frozen=True)
class Styled:
    """Content with a look or a behaviour on screen. Only HTML shows these."""

    content: "Inline"
    bold: bool = False
    colour: Colour | None = None
    link: str = ""
    tip: str = ""


# A plain string is never markup: each writer escapes it. A tuple is its parts, one after another.
Inline: TypeAlias = "str | Math | Styled | tuple[Inline, ...]"


def pieces(content: Inline) -> Iterator[str | Math]:
    """The text and the mathematics in order, without their styles."""
    if isinstance(content, Styled):
        yield from pieces(content.content)
    elif isinstance(content, tuple):
        for part in content:
            yield from pieces(part)
    else:
        yield content


def as_typed(content: Inline) -> str:
    """The characters of the content, with any spaces that do not break."""
    return "".join(piece.text if isinstance(piece, Math) else piece for piece in pieces(content))


def plain(content: Inline) -> str:
    """The content as ordinary text, as for JSON or a label."""
    return as_typed(content).replace(NO_BREAK, " ")


def joined(separator: Inline, parts: Iterable[Inline]) -> Inline:
    """The parts with the separator between them, as `str.join` does for strings."""
    result: list[Inline] = []
    for part in parts:
        if result:
            result.append(separator)
        result.append(part)
    return tuple(result)


def unbroken(sentence: str) -> str:
    """The sentence with no line break inside a relation such as h < 2."""
    for sign in "=<":
        sentence = sentence.replace(f" {sign} ", f"{NO_BREAK}{sign}{NO_BREAK}")
    return sentence
