"""``python -m onestep``, for machines where the ``onestep`` script is not on the path."""

from onestep.cli import main

if __name__ == "__main__":
    main()
