"""`surveil serve`."""

import click

from surveil.cli.output import say


@click.command()
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=0,
    metavar="N",
    help="The port to listen on.  [default: any free one]",
)
@click.option("--no-browser", is_flag=True, help="Print the address, and open nothing.")
@click.option(
    "--review", metavar="ANCHOR", help="For a chart reviewer: offer only this anchor's charts."
)
@click.option("--cohort", metavar="NAME", help="The cohort to open, if there are several.")
@click.pass_context
def serve(
    ctx: click.Context, port: int, no_browser: bool, review: str | None, cohort: str | None
) -> None:
    """Do the whole job in a browser, on this computer alone.

    The address holds a token, which is new each time. Whoever has it can see patients' data.

    \b
    Examples:
      surveil serve
      surveil serve --review 2023
    """
    from surveil.web.server import serve as serve_pages

    def announce(address: str) -> None:
        say(f"surveil is ready at {address}")
        say("Keep this window open while you work. Press Ctrl-C to stop.")

    serve_pages(
        ctx.obj,
        port=port,
        browser=not no_browser,
        review=review,
        cohort=cohort,
        defaults=ctx.find_root().default_map or {},
        announce=announce,
    )
