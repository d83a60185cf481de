"""`python -m hpcdia` is the same as `hpcdia`."""

import sys

from hpcdia.cli import main

if __name__ == "__main__":
    sys.exit(main())
