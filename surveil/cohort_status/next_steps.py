"""What a cohort needs next."""

from collections.abc import Iterator

from surveil.cohort_status.model import FIRST_STEP, AnchorStatus, CohortStatus, NextStep
from surveil.common.messages import command, option


def next_steps(cohort: CohortStatus, covering_run: int | None) -> Iterator[NextStep]:
    """Yield the steps, the most pressing first.

    `covering_run` is the run that speaks for the cohort, if it covers everything stored.
    """
    if not cohort.roster_versions:
        yield FIRST_STEP
        return
    if not cohort.streams:
        ingest = command("ingest stream", "FILE", option("stream"), "NAME")
        yield NextStep("ingest-stream", "Load a source of cases", ingest.line)
    for stream in cohort.streams:
        named = option("stream"), f'"{stream.name}"'
        if stream.not_yet_matched:
            match = command("match run", *named)
            yield NextStep("run-matching", "Link the new records", match.line, stream.name)
        elif stream.awaiting_review:
            export = command("match export", *named, "-o", "review.xlsx")
            yield NextStep("review-matches", "Review the doubtful links", export.line, stream.name)
    if not cohort.anchors:
        named, through = (option("anchor"), "NAME"), (option("through"), "DATE")
        draw = command("anchor draw", *named, option("size"), "N", *through, "-o", "worklist.xlsx")
        yield NextStep("draw-anchor", "Draw a sample to review", draw.line)
        ingest = command("ingest anchor", "FILE", *named, *through)
        yield NextStep("ingest-anchor", "Or load a reviewed one", ingest.line)
    for anchor in cohort.anchors:
        yield from _review_steps(anchor, is_latest=anchor is cohort.anchors[-1])
    reviewed = any(anchor.reviewed > anchor.carried for anchor in cohort.anchors)
    if not reviewed and sum(not stream.signal for stream in cohort.streams) > 1:
        text = "Meanwhile, get a range from the streams"
        yield NextStep("overlap", text, command("overlap").line)
    if covering_run:
        text = f"Run {covering_run} covers everything stored. Ingest the next exports."
        yield NextStep("up-to-date", text)
    elif cohort.streams and reviewed:
        report = command("report", "-o", "report.html", "-o", "report.pdf")
        yield NextStep("report", "Write the report", report.line)


def _review_steps(anchor: AnchorStatus, is_latest: bool) -> Iterator[NextStep]:
    if anchor.entered:
        text = f'Submit the results that were typed in for anchor "{anchor.name}".'
        yield NextStep("hand-in-entries", text, anchor=anchor.name)
    finished = anchor.reviewed + anchor.entered + anchor.erased
    if anchor.outstanding or (is_latest and finished < anchor.sampled):
        line = command("ingest anchor", "FILE", option("anchor"), f'"{anchor.name}"').line
        yield NextStep("review-charts", "Load the remaining results", line, anchor=anchor.name)
