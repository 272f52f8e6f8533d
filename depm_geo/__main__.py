"""`python -m depm_geo`, for when the command is not on the PATH, as is common on Windows."""

from depm_geo.cli import main

if __name__ == "__main__":
    main()
