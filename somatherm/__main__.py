"""`python -m somatherm.studies.cli`."""

from . import main

if __name__ == "__main__":
    main()
