"""`python -m surveil`, for where the command is not on the PATH."""

from surveil.cli import main

main(prog_name="surveil")
