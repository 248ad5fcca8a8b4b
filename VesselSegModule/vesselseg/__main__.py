"""`python -m vesselseg`, the same as the `vesselseg` command."""

import sys

from vesselseg.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
