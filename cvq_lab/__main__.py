"""`python -m cvq_lab` is `cvq`."""

from cvq_lab.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
