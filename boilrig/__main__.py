"""`python -m boilrig`."""

from boilrig.cli import main

main()
