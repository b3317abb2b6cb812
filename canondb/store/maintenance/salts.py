"""Changing a database's house list of counter-ions and solvents."""

from canondb.levels import level_parts
from canondb.results import IndexReport
from canondb.rules import Salt
from canondb.store.maintenance import index
from canondb.store.maintenance.sweep import Sweep
from canondb.store.maintenance.upgrade import file_keys
from canondb.store.state import Level, Transaction


def use_salts(job: Sweep, salts: tuple[Salt, ...]) -> IndexReport:
    """Store the list, and build the indexes that use it again. Their old keys still resolve."""

    def concerned(tx: Transaction) -> list[Level]:
        return [level for level in tx.levels.values() if "parent" in level_parts(level.name)]

    def change(tx: Transaction) -> list[Level]:
        if tx.rules.salts != salts:
            tx.begin_generation(tx.rules._replace(salts=salts))
            file_keys(tx, concerned(tx))
            for level in concerned(tx):
                index.empty(tx, level)
        return concerned(tx)

    levels = job.store.write(change)
    return IndexReport("parent", sum(index.build(job, level.name).indexed for level in levels))
