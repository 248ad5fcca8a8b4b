"""`python -m vesselseg`, the same as the `vesselseg` command."""

from vesselseg.cli.main import run

if __name__ == "__main__":
    run()
