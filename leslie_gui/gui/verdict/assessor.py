"""Keeping the whole verdict on each ticked scheme in step with the session, on a slow thread."""

from collections.abc import Iterator
from functools import partial
from typing import TypeAlias

from PySide6.QtCore import QObject

from leslie_gui.analysis.verdict.accuracy import ode_alone
from leslie_gui.analysis.verdict.assess import VERDICT_IGNORES, assessments
from leslie_gui.analysis.verdict.results import Assessment
from leslie_gui.core.errors import InputError
from leslie_gui.core.schemes import Scheme
from leslie_gui.core.session.session import Session
from leslie_gui.core.task import Task
from leslie_gui.gui.hand import Hand
from leslie_gui.gui.plots.stage import ThreadStage
from leslie_gui.gui.worker import Worker
from leslie_gui.report.verdict.page import MAX_EQUILIBRIA, Finding

Findings: TypeAlias = dict[Scheme, Finding]


class Assessor(ThreadStage):
    """It starts when edits pause, and forgets its findings the moment that they are out of date."""

    def __init__(self, worker: Worker, hand: Hand, parent: QObject) -> None:
        super().__init__(worker, hand, parent, "slow", "Judging the orbits")
        # The last finished scans. They hold at any h, so the safe step stays while h is dragged.
        self.scanned: dict[Scheme, Assessment] = {}
        self._scan_key = b""
        self._scheme_ids: tuple[str, ...] = ()

    @property
    def findings(self) -> Findings:
        return self.result or {}

    def follow(self, session: Session) -> None:
        """Start again if the session has changed in any way that the verdict depends on."""
        key = session.ignoring(VERDICT_IGNORES).key()
        if (key, None) == self._key:
            return
        before = self.result, self.problem, self.scanned, self._scheme_ids
        self.clear()
        if (scan_key := ode_alone(session).key()) != self._scan_key:
            self._scan_key, self.scanned = scan_key, {}
        self._scheme_ids = session.scheme_ids
        self.want(key, partial(_findings, session))
        # In a drag there is soon nothing left to forget, and the panel need not be drawn again.
        if before != (None, "", self.scanned, self._scheme_ids):
            self.updated.emit()

    def arrive(self, result: tuple[object, Findings]) -> None:
        for scheme, finding in result[1].items():
            if isinstance(finding, Assessment) and finding.scan:
                self.scanned[scheme] = finding
        super().arrive(result)

    def note_cancelled(self) -> None:
        self.fail("Cancelled, so the verdict is incomplete. F5 computes it again.")


def is_finished(finding: Finding | None) -> bool:
    """Whether no more is to come for a scheme, as when it has been refused."""
    if isinstance(finding, Assessment):
        return finding.is_finished
    return finding is not None


def _findings(session: Session, task: Task) -> Iterator[Findings]:
    """The findings as they grow: every scheme at the present step first, then the slow scans."""
    findings: Findings = {}
    shares = [0.0] * len(session.schemes)

    def report(index: int, fraction: float) -> None:
        shares[index] = fraction
        task.report(sum(shares) / len(shares))

    running = {
        scheme: assessments(session, scheme, Task(partial(report, index), task), MAX_EQUILIBRIA)
        for index, scheme in enumerate(session.schemes)
    }
    while running:
        for scheme, stages in list(running.items()):
            try:
                findings[scheme] = next(stages)
            except InputError as refusal:
                findings[scheme] = refusal
            if is_finished(findings[scheme]):
                del running[scheme]
            yield dict(findings)
