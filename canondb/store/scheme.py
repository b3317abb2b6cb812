"""All that the store knows about computing keys."""

from collections.abc import Generator, Iterable, Sequence
from typing import TYPE_CHECKING, Any

from canondb import digests as keys
from canondb.batch import Batch
from canondb.errors import CanonDBError
from canondb.limits import Limits
from canondb.store.arguments import batch_of

if TYPE_CHECKING:
    from canondb.identify.work import Identified

# The second reaches RDKit through every step that a level can add.
_PROBED_LEVELS = ("exact", "parent,tautomer")


class Scheme:
    """The scheme of this release. Tests subclass it, to play a later release."""

    name: str = keys.SCHEME
    #: The schemes that `upgrade` can re-key from. Any other is from a newer release.
    predecessors: frozenset[str] = frozenset()

    def digest(self, form: bytes) -> bytes:
        return keys.digest(form)

    def form_of(self, item: Any, level: str, labels: tuple[str, str], limits: Limits) -> bytes:
        """Return the form that `item` would have if it were stored."""
        if isinstance(item, str):
            import canondb.chem

            chem = canondb.chem
            return chem.molecule_forms(item, chem.syntax_of(item), (level,), limits)[0][0]

        from canondb.graph import Graph
        from canondb.identify.graphs import graph_form
        from canondb.identify.work import identify

        if isinstance(item, Graph):
            return graph_form(item, level, limits)
        identified = identify(batch_of(item, labels), (level,), limits)
        if (form := identified.forms[0][0]) is None:
            raise identified.errors[0]
        return form

    def identify(self, batch: Batch, levels: Sequence[str], limits: Limits) -> "Identified":
        """Compute a batch's forms in this process."""
        from canondb.identify.work import identify

        return identify(batch, levels, limits)

    def identify_all(
        self, batches: Iterable[Batch], levels: Sequence[str], limits: Limits, workers: int | None
    ) -> "Generator[Identified, None, None]":
        """Compute the forms of each batch, in order, in a pool of workers."""
        from canondb.workers.pool import WorkerPool

        with WorkerPool(workers, limits) as pool:
            for _, identified in pool.map(batches, levels):
                yield identified

    def rdkit_version(self) -> str:
        from canondb.chem import rdkit_version

        return rdkit_version()

    def probe(self, molecules: Iterable[str] | None = None) -> dict[str, str]:
        """Return, for each probe molecule, text that changes if its keys do."""
        from canondb.chem import PROBES

        return {smiles: self._probe(smiles) for smiles in molecules or PROBES}

    def _probe(self, smiles: str) -> str:
        try:
            forms = [self.form_of(smiles, level, ("", ""), Limits()) for level in _PROBED_LEVELS]
        except CanonDBError:
            return "unreadable"
        return " ".join(self.digest(form).hex() for form in forms)
