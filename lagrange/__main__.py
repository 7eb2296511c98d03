"""`python -m lagrange`."""

import sys

from lagrange.cli import main

if __name__ == "__main__":
    sys.exit(main())
