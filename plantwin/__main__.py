"""Runs the command line as `python -m plantwin`."""

from plantwin.cli import main

main()
