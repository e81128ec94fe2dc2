"""What a cohort needs next, as data and as a sentence."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from surveil.common.errors import flag

if TYPE_CHECKING:
    from surveil.cohort_status.summary import AnchorStatus, CohortStatus

StepCode = Literal[
    "ingest-cohort",
    "ingest-stream",
    "run-matching",
    "review-matches",
    "draw-anchor",
    "overlap",
    "ingest-anchor",
    "hand-in-entries",
    "review-charts",
    "report",
    "up-to-date",
]


@dataclass(frozen=True)
class NextStep:
    """One thing to do next."""

    code: StepCode
    """Stays the same in every release, whatever becomes of the wording."""
    text: str
    command: str | None = None
    stream: str | None = None
    anchor: str | None = None

    def __str__(self) -> str:
        return f"{self.text}: {self.command}" if self.command else self.text


FIRST_STEP = NextStep(
    "ingest-cohort",
    "Load the cohort's members",
    f"surveil ingest cohort FILE {flag('cohort')} NAME",
)


def next_steps(cohort: "CohortStatus", reported: bool) -> Iterator[NextStep]:
    """The most pressing first. `reported` says that the latest run covers all that is stored."""
    if not cohort.streams:
        command = f"surveil ingest stream FILE {flag('stream')} NAME"
        yield NextStep("ingest-stream", "Load a source of cases", command)
    for stream in cohort.streams:
        option = f'{flag("stream")} "{stream.name}"'
        if stream.not_yet_matched:
            command = f"surveil match run {option}"
            yield NextStep("run-matching", "Link the new records", command, stream.name)
        elif stream.awaiting_review:
            command = f"surveil match export {option} -o review.xlsx"
            yield NextStep("review-matches", "Review the doubtful links", command, stream.name)
    if not cohort.anchors:
        name, through = f"{flag('anchor')} NAME", f"{flag('through')} DATE"
        command = f"surveil anchor draw {name} {flag('size')} N {through} -o worklist.xlsx"
        yield NextStep("draw-anchor", "Draw a sample to review", command)
        command = f"surveil ingest anchor FILE {name} {through}"
        yield NextStep("ingest-anchor", "Or load a reviewed one", command)
    for anchor in cohort.anchors:
        yield from _for_anchor(anchor, is_latest=anchor is cohort.anchors[-1])
    reviewed = any(anchor.reviewed > anchor.carried for anchor in cohort.anchors)
    if not reviewed and sum(not stream.signal for stream in cohort.streams) > 1:
        yield NextStep("overlap", "Meanwhile, get a range from the streams", "surveil overlap")
    if reported:
        text = f"Run {cohort.latest_run} covers everything stored. Ingest the next exports."
        yield NextStep("up-to-date", text)
    elif cohort.streams and reviewed:
        yield NextStep("report", "Write the report", "surveil report -o report.html -o report.pdf")


def _for_anchor(anchor: "AnchorStatus", is_latest: bool) -> Iterator[NextStep]:
    if anchor.entered:
        text = f'Hand in the results that were typed in for anchor "{anchor.name}".'
        yield NextStep("hand-in-entries", text, anchor=anchor.name)
    settled = anchor.reviewed + anchor.entered + anchor.erased
    if anchor.outstanding or (is_latest and settled < anchor.sampled):
        command = f'surveil ingest anchor FILE {flag("anchor")} "{anchor.name}"'
        yield NextStep("review-charts", "Load the remaining results", command, anchor=anchor.name)
