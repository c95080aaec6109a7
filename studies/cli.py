"""The command line, under the name that it has in format 1."""

from somatherm.cli import build_app, main

__all__ = ["build_app", "main"]

if __name__ == "__main__":
    main()
