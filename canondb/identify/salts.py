"""Reading a house list of counter-ions and solvents."""

import os
from collections.abc import Iterable

from canondb import chem
from canondb.errors import ItemError, UsageError
from canondb.rules import Rules, Salt
from canondb.syntaxes import MOLECULE_SYNTAXES

MOST_SALTS = 10_000


def read_salts(path: str | os.PathLike[str]) -> tuple[Salt, ...]:
    """Read a file of molecules. A name that begins or ends with "solvent" marks a solvent."""
    from canondb.formats import open_source

    if not isinstance(path, str | os.PathLike):
        raise UsageError(f"salts is the path of a file that lists them, not {path!r:.60}.")
    salts, places = [], []
    with open_source(path) as source:
        for batch in source.batches(MOST_SALTS):
            for index, (text, name) in enumerate(zip(batch.texts, batch.names, strict=True)):
                places.append(f"{os.fspath(path)}, entry at {batch.positions[index]}")
                if batch.syntax not in MOLECULE_SYNTAXES or index in batch.errors:
                    raise _refusal(places[-1], batch.errors.get(index, "It is not a molecule."))
                words = [word.strip("(),:;") for word in (name or "").lower().split()]
                salts.append(Salt(text, "solvent" in words[:1] + words[-1:]))
            if len(salts) > MOST_SALTS:
                break
    return checked_salts(salts, places)


def checked_salts(salts: list[Salt], places: Iterable[str] = ()) -> tuple[Salt, ...]:
    """Return a list without its repeats, or raise for an entry that is not one fragment."""
    if len(salts) > MOST_SALTS:
        raise UsageError(f"A list of salts has at most {MOST_SALTS:,} entries.")
    named = iter(places)
    for number, salt in enumerate(salts, 1):
        place = next(named, f"Salt {number}")
        try:
            chem.native_rules(Rules(salts=(salt,)))
        except (ItemError, UsageError) as error:
            raise _refusal(place, str(error)) from None
    return tuple(dict.fromkeys(salts))


def _refusal(place: str, why: str) -> UsageError:
    return UsageError(f"{place}: {why} List one counter-ion or solvent in each entry.")
