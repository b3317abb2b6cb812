"""What decides a molecule's key, besides the molecule and the level."""

from typing import NamedTuple

#: `kernel/molecule/identity/rules.hpp` says how the revisions differ.
NEWEST_REVISION = 2


class Salt(NamedTuple):
    """An entry of a house list."""

    text: str
    is_solvent: bool


class Rules(NamedTuple):
    """A database keeps those that it was made with. All else uses `NEWEST`."""

    revision: int = NEWEST_REVISION
    salts: tuple[Salt, ...] = ()


NEWEST = Rules()
