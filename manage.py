#!/usr/bin/env python
"""Django's management commands. The embedded database runs for as long as the command does."""

import sys

from lims.cli import main

if __name__ == "__main__":
    sys.exit(main(["manage", "--", *sys.argv[1:]]))
