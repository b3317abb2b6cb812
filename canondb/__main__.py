"""`python -m canondb` is the `canondb` command."""

from canondb.cli import main

if __name__ == "__main__":
    main()
