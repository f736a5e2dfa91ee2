#!/usr/bin/env python
"""The `closeout` command, from a checkout."""

from closeout.cli import main

if __name__ == "__main__":
    main()
