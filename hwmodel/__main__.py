"""`python -m hwmodel`."""

from hwmodel.cli import main

main(prog_name="hwmodel")
