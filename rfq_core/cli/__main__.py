"""`python -m rfq_core.cli`, for where the `rfq` script is not on the path."""

from rfq_core.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
