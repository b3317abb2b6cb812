"""Telling the user which attributes of a graph do not count."""

from collections.abc import Collection

from canondb.formats.input import Input
from canondb.formats.limits import shown

_MOST_NAMED = 20


def ignored_message(kind: str, ignored: Collection[str], label: str) -> str:
    """Return the warning for ignored attributes. `kind` is "vertex" or "edge".

    It names no file, so that Python shows it once for a folder of like files.
    """
    names = [shown(name) for name in sorted(ignored)[:_MOST_NAMED]]
    more = f" and {len(ignored) - len(names)} more" if len(ignored) > len(names) else ""
    return (
        f"Ignoring the {kind} attribute{'s' * (len(ignored) > 1)} {', '.join(names)}{more}: only "
        f"{label!r} counts as a label. To choose another, give --{kind}-label ({kind}_label=)."
    )


def warn_ignored(source: Input, vertex: Collection[str], edge: Collection[str]) -> None:
    """Name those of a graph's attributes that do not count and were not named before."""
    for kind, found, label in zip(
        ("vertex", "edge"), (vertex, edge), source.options.labels, strict=True
    ):
        if fresh := [name for name in found if name != label and source.first_time((kind, name))]:
            source.warn(ignored_message(kind, fresh, label))
