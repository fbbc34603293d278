"""`python -m ucgp` is the `ucgp` command."""

import sys

from ucgp.cli import main

if __name__ == "__main__":
    sys.exit(main())
