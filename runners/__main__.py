"""``python -m runners`` is the ``gsp`` command."""

from runners.cli import main

main()
