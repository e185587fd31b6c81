"""`python -m pymoo_mofahl` is the `mofahl` command."""

from pymoo_mofahl.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
