"""`python -m freqdesign` is the `freqdesign` command."""

from freqdesign.cli import main

if __name__ == "__main__":
    main()
