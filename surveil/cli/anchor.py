"""`surveil anchor`."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import click

import surveil
from surveil.cli.options import Day, cohort_option
from surveil.cli.output import emit, format_option, print_table, say
from surveil.text import counted

if TYPE_CHECKING:
    from surveil import Draw

anchor_option = click.option("--anchor", metavar="NAME", required=True, help="The anchor's name.")
worklist_option = click.option(
    "-o", "--output", metavar="FILE", required=True, help="The worklist to write: .csv or .xlsx."
)


@click.group()
def anchor() -> None:
    """Draw the random sample for chart review.

    \b
    Example:
      surveil anchor draw --anchor 2023 --size 200 --through 2023-05-01 -o list.xlsx
    """


@anchor.command()
@anchor_option
@cohort_option
@click.option("--size", type=int, help="How many members, shared among strata in proportion.")
@click.option("--through", type=Day(), required=True, help="The last day that the review covers.")
@click.option("--seed", type=int, help="The same seed draws the same sample.  [default: a new one]")
@click.option("--strata", metavar="COLUMN", multiple=True, help="A roster column to stratify by.")
@click.option("--allocation", metavar="FILE", help="Each stratum's size, as `plan` writes them.")
@worklist_option
@format_option
@click.pass_obj
def draw(db: str, /, output: str, output_format: str, **design: Any) -> None:
    """Draw a sample from the latest roster, and write its worklist.

    The worklist shows nothing from the streams, so that the review is blind to them.

    \b
    Examples:
      surveil anchor draw --anchor 2023 --size 200 --through 2023-05-01 -o list.xlsx
      surveil anchor draw --anchor 2024 --through 2024-05-01 --strata hospital
          --allocation sizes.csv -o list.xlsx
    """
    drawn = surveil.draw_anchor(db, worklist=output, **design)
    emit(
        output_format,
        data=asdict(drawn) | {"size": drawn.size, "worklist": output},
        rows=[{**s.values, "members": s.members, "sampled": s.sampled} for s in drawn.strata],
        show=lambda: _show(drawn, output),
    )


def _show(drawn: "Draw", output: str) -> None:
    say(f'Drew {counted(drawn.size, "member")} for anchor "{drawn.anchor}", seed {drawn.seed}.')
    if len(drawn.strata) > 1:
        rows = [[" / ".join(s.values.values()), s.members, s.sampled] for s in drawn.strata]
        print_table(["Stratum", "Members", "Sampled"], rows)
    say(f"Fill in each member's status through {drawn.through} in {output}, then run:")
    say(f'  surveil ingest anchor "{output}" --anchor "{drawn.anchor}"')


@anchor.command()
@anchor_option
@cohort_option
@worklist_option
@format_option
@click.pass_obj
def worklist(db: str, /, output: str, output_format: str, **which: Any) -> None:
    """Write a worklist of the sampled members who still have no result.

    \b
    Example:
      surveil anchor worklist --anchor 2023 -o remaining.xlsx
    """
    members = surveil.write_worklist(db, output, **which)
    data = {"worklist": output, "members": members}
    message = f"Wrote {counted(members, 'member')} to {output}."
    emit(output_format, data=data, rows=[data], show=lambda: say(message))


@anchor.command()
@anchor_option
@cohort_option
@format_option
@click.pass_obj
def withdraw(db: str, anchor: str, cohort: str | None, output_format: str) -> None:
    """Withdraw an anchor made by mistake, with its results.

    Its name becomes free again. Runs that used it are unchanged.

    \b
    Example:
      surveil anchor withdraw --anchor 2023
    """
    imports = surveil.withdraw_anchor(db, anchor=anchor, cohort=cohort)
    message = f'Anchor "{anchor}" is withdrawn, with {counted(len(imports), "import")}.'
    emit(
        output_format,
        data={"anchor": anchor, "imports": imports},
        rows=[{"anchor": anchor, "imports": " ".join(map(str, imports))}],
        show=lambda: say(message),
    )
