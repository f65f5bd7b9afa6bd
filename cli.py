"""Launcher: `python cli.py` is the `isostore` command."""

from isostore.commands import main

if __name__ == "__main__":
    main()
