"""The page of the verdict panel: each scheme's headline and checklist, then the equilibria.

Its links are `DETAILS` or `REMEDY` and then a scheme's id, or `STEP_LINK` and then a step.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import TypeAlias
from urllib.parse import quote

from leslie_gui.analysis.stability.local_verdict import LocalVerdict
from leslie_gui.analysis.verdict.results import Assessment
from leslie_gui.core.errors import InputError
from leslie_gui.core.schemes import Scheme
from leslie_gui.report.document import Block, Check, Checklist, Document, Paragraph, Section, prose
from leslie_gui.report.inline import NO_BREAK, Inline, Styled, joined, unbroken
from leslie_gui.report.stability.panel_table import panel_table
from leslie_gui.report.stability.sentences import caveats, no_equilibria
from leslie_gui.report.verdict.checklist import checklist, remedy_text, scopes
from leslie_gui.report.verdict.headline import headline

MAX_EQUILIBRIA = 16  # that the panel judges and shows
DETAILS = "details:"  # folds or unfolds a scheme's checklist
REMEDY = "remedy:"  # applies the denominator that is offered for a scheme

# A scheme's assessment so far, or why it can have none.
Finding: TypeAlias = Assessment | InputError


def finished_assessments(findings: Mapping[Scheme, Finding]) -> list[Assessment]:
    return [f for f in findings.values() if isinstance(f, Assessment) and f.is_finished]


def verdict_page(
    schemes: Sequence[Scheme],
    findings: Mapping[Scheme, Finding],
    local: LocalVerdict | None,
    unfolded: Collection[str],
    stopped: bool,
) -> Document:
    """As much of the verdict as is known. If the work has `stopped`, no more is to come.

    With several schemes each checklist is folded to a line, unless its id is in `unfolded`.
    """
    sections = []
    for scheme in schemes:
        finding = findings.get(scheme)
        dot = Styled("● ", colour=scheme)
        blocks: list[Block] = [Paragraph((dot, _headline(scheme, finding, stopped)))]
        if isinstance(finding, Assessment):
            blocks += _details(finding, is_alone=len(schemes) == 1, unfolded=scheme.id in unfolded)
        sections.append(Section(blocks))
    if local:
        sections.append(Section([panel_table(local, MAX_EQUILIBRIA)]))
        if not local.equilibria:
            sections.append(prose(no_equilibria(local.model)))
        sections += map(prose, caveats(local))
    for scope in scopes(finished_assessments(findings)):
        sections.append(Section([Paragraph(_quiet(scope))]))
    return Document(sections)


def _quiet(text: str) -> Styled:
    return Styled(text, colour="grey")


def _headline(scheme: Scheme, finding: Finding | None, stopped: bool) -> Inline:
    if finding is None:
        state = "the orbits were not judged." if stopped else "judging the orbits…"
        return _quiet(f"{scheme.title}: {state}")
    if isinstance(finding, InputError):
        return Styled(unbroken(str(finding)), bold=True)
    words = Styled(unbroken(headline(finding)), bold=True)
    if finding.is_finished:
        return words
    return words, _quiet(" Other steps were not tried." if stopped else " Trying other steps…")


def _details(assessment: Assessment, is_alone: bool, unfolded: bool) -> list[Block]:
    """What stands under a headline: the checklist, folded or in full, and any remedy."""
    checks, scheme_id = checklist(assessment), quote(assessment.scheme.id)
    if not checks:
        return []
    blocks: list[Block] = []
    if not is_alone:
        blocks.append(
            _folded(checks, Styled("less" if unfolded else "more", link=DETAILS + scheme_id))
        )
    in_full = is_alone or unfolded
    if in_full:
        blocks.append(Checklist([replace(check, text=unbroken(check.text)) for check in checks]))
    if assessment.remedy and (in_full or assessment.grade == "wrong"):
        link = Styled("Apply it", link=REMEDY + scheme_id)
        blocks.append(Paragraph((remedy_text(assessment), " ", link)))
    return blocks


def _folded(checks: Sequence[Check], link: Inline) -> Paragraph:
    """The checklist in one line: each name with its sign, and its text as a tooltip."""
    names = [Styled(check.signed_name(), tip=check.text) for check in checks]
    return Paragraph(joined(f"{NO_BREAK} ", [*names, link]), tight=True)
