"""Text as HTML. All text on the page passes here or through `escape`, so none is markup."""

import re
from html import escape

from leslie_gui.gui.theme import qcolour
from leslie_gui.scenes.scene import Role


def tinted(text: str, role: Role) -> str:
    return f'<span style="color: {qcolour(role).name()}">{escape(text)}</span>'


def unbroken(text: str) -> str:
    """`text` with no line break inside `h < 2`."""
    return re.sub(" (=|&lt;) ", r"&nbsp;\1&nbsp;", escape(text))


def paragraph(html: str, style: str = "", above: int = 0) -> str:
    return f'<p style="margin: {above}px 0 0 0; {style}">{html}</p>'


def table(rows: list[str], above: int) -> str:
    # At 100 % rounding can make it a pixel too wide, which brings up a scroll bar.
    style = f'width="99%" cellspacing="0" cellpadding="1" style="margin-top: {above}px"'
    return f"<table {style}>{''.join(rows)}</table>" if rows else ""
