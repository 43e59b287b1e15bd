"""Lets `python -m srmlib` run the command."""

import sys

from srmlib._cli.main import main

sys.exit(main())
