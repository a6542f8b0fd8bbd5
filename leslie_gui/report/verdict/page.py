"""The top of the verdict's page: each scheme's headline, with its checklist."""

from collections.abc import Collection, Sequence
from html import escape
from urllib.parse import quote

from leslie_gui.analysis.verdict.results import Assessment
from leslie_gui.core.schemes import Scheme
from leslie_gui.gui.verdict.assessor import Findings, is_finished
from leslie_gui.gui.verdict.markup import paragraph, table, tinted, unbroken
from leslie_gui.gui.widgets.labels import plain_tip
from leslie_gui.report.verdict.checklist import Check, checklist, remedy_text
from leslie_gui.report.verdict.headline import headline

# The link that folds or unfolds a scheme's checklist is this and the scheme's id.
DETAILS = "details:"
REMEDY = "remedy:"  # likewise, to apply the denominator that is offered
_SIGNS = {True: ("✓", "green"), False: ("✗", "warning"), None: ("?", "grey")}


def summary(
    schemes: Sequence[Scheme], findings: Findings, unfolded: Collection[str], stopped: bool
) -> str:
    """With several schemes each checklist is folded to a line, unless its id is in `unfolded`."""
    parts = []
    for index, scheme in enumerate(schemes):
        found, dot, above = findings.get(scheme), tinted("● ", scheme), 6 * bool(index)
        if found is None:
            state = "the orbits were not judged." if stopped else "judging the orbits…"
            parts.append(paragraph(dot + tinted(f"{scheme.title}: {state}", "grey"), "", above))
            continue
        words = f"<b>{unbroken(headline(found) if isinstance(found, Assessment) else found)}</b>"
        if not is_finished(found):
            state = " Other steps were not tried." if stopped else " Trying other steps…"
            words += tinted(state, "grey")
        parts.append(paragraph(dot + words, "", above))
        if isinstance(found, str) or not (checks := checklist(found)):
            continue
        if len(schemes) == 1:
            parts.append(_checklist(checks))
        elif scheme.id in unfolded:
            parts += [_line(checks, scheme, "less"), _checklist(checks)]
        else:
            parts.append(_line(checks, scheme, "more"))
        if found.remedy and (len(schemes) == 1 or scheme.id in unfolded or found.grade == "wrong"):
            link = f'<a href="{REMEDY}{quote(scheme.id)}">Apply it</a>'
            parts.append(paragraph(f"{escape(remedy_text(found))} {link}", "", 2))
    return "".join(parts)


def _named(check: Check) -> str:
    return f"{tinted(*_SIGNS[check.holds])}&nbsp;{escape(check.name)}"


def _checklist(checks: list[Check]) -> str:
    rows = [
        f'<tr><td style="white-space: nowrap">{_named(check)}</td>'
        f'<td width="100%" style="padding-left: 8px">{unbroken(check.text)}</td></tr>'
        for check in checks
    ]
    return table(rows, 2)


def _line(checks: list[Check], scheme: Scheme, link: str) -> str:
    names = [f'<span title="{escape(plain_tip(c.text))}">{_named(c)}</span>' for c in checks]
    return paragraph("&nbsp; ".join([*names, f'<a href="{DETAILS}{scheme.id}">{link}</a>']), "", 1)
