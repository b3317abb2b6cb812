"""The one value that says how keys are computed, wherever that happens."""

from collections.abc import Iterable, Sequence
from copy import copy
from typing import Any, Self

from canondb import chem, digests
from canondb.batch import Batch, Identified
from canondb.chem.probes import PROBES
from canondb.errors import CanonDBError
from canondb.identify.standard import standardize
from canondb.identify.work import identify
from canondb.limits import Limits, make_limits
from canondb.rules import Rules, Salt
from canondb.syntaxes import syntax_of

# The second reaches RDKit through every step that a level can add.
_PROBED_LEVELS = ("exact", "parent,tautomer")
# Stored probes are compared with new ones, whichever release made them.
_PROBED_RULES = Rules(revision=1)


class Keyer:
    """A function from batches to their forms, with all the settings that it needs.

    Each database has one. It travels whole, as a pickle, to worker processes and to Dask, so a
    setting that is added here reaches every place that computes keys. Tests subclass it, to play
    a later release.
    """

    #: The scheme's tag, with which every key begins.
    name: str = digests.SCHEME
    #: The schemes that `upgrade` can re-key from. Any other is from a newer release.
    predecessors: frozenset[str] = frozenset()
    #: Whether a molecule that the kernel's readers decline gets an error, rather than RDKit.
    native_only = False

    def __init__(self, limits: Limits | None = None, salts: tuple[Salt, ...] = ()) -> None:
        self.limits = limits or Limits()
        #: A database's store sets these, and again when another process has changed them.
        self.rules = Rules(salts=salts)

    def __call__(self, batch: Batch, levels: Sequence[str]) -> Identified:
        """Compute a batch's forms in this process. A bad record never raises."""
        return identify(batch, levels, self.limits, self.rules, self.native_only)

    def smiles(
        self, batch: Batch, level: str, reasons: dict[int, CanonDBError] | None = None
    ) -> list[str | None]:
        """Return each record's standardized SMILES, or None for a graph and where there is none.

        `reasons` is told why a molecule has none.
        """
        return standardize(
            batch, level, self.limits, self.rules, {} if reasons is None else reasons
        )

    def objects(self, items: Sequence[Any], level: str, labels: tuple[str, str]) -> Identified:
        """Compute the forms that graphs and Mols would have as records, without writing them."""
        from canondb.identify.canonize import canonize, is_mol

        found = Identified.blank(1, len(items))
        found.rules = rules = self.rules
        for index, item in enumerate(items):
            try:
                if is_mol(item):
                    molecule = chem.read_mol(item, self.limits)
                    (form,), warnings = chem.forms_of(molecule, [level], self.limits, rules)
                else:
                    canonical = canonize(
                        item, level, *self.limits, vertex_label=labels[0], edge_label=labels[1]
                    )
                    form, warnings = canonical.form, canonical.warnings
            except CanonDBError as error:
                found.errors[index] = error
                continue
            found.forms[0][index], found.digests[0][index] = form, digests.digest(form)
            if warnings:
                found.warnings[index] = warnings
        return found

    def within(self, memory: int | str | None = None, timeout: float | None = None) -> Self:
        """Return a keyer for the same keys under other limits. None keeps a limit as it is."""
        other = copy(self)
        other.limits = make_limits(
            self.limits.memory if memory is None else memory,
            self.limits.timeout if timeout is None else timeout,
        )
        return other

    def prepare(self) -> None:
        """In the process that forks the workers, load what each would have to load for itself."""
        from canondb import formats  # noqa: F401

        chem.route_logs()

    def environment(self) -> str:
        """Describe what else decides the keys: two machines that differ here may disagree."""
        return f"scheme {self.name} and RDKit {self.rdkit_version()}"

    def rdkit_version(self) -> str:
        return chem.rdkit_version()

    def probe(self, molecules: Iterable[str] | None = None) -> dict[str, str]:
        """Return, for each probe molecule, text that changes if RDKit reads it in another way."""
        return {text: self._probe(text) for text in molecules or PROBES}

    def _probe(self, text: str) -> str:
        try:
            molecule = chem.read_declined(text, syntax_of(text), Limits())
            forms, _ = chem.forms_of(molecule, _PROBED_LEVELS, Limits(), _PROBED_RULES)
        except CanonDBError:
            return "unreadable"
        return " ".join(digests.digest(form).hex() for form in forms)
