"""The chiral flag is read on request, and then stays with its records."""

import warnings

import pandas
import pytest
from rdkit import Chem

import canondb
from canondb.errors import CanonDBWarning
from tests.chem.test_drawings import D_ALANINE, FAULTS, RIGHT, records
from tests.cli.conftest import run  # noqa: F401

SDF = FAULTS / "chiral_flag.sdf"
BLOCKS = records("chiral_flag.sdf")
ONE, RACEMATE = (canondb.canonize(text).key for text in (D_ALANINE, f"{D_ALANINE} |&1:1|"))
KEYS = [ONE, RACEMATE, RACEMATE]


def key(item):
    result = canondb.canonize(item, chiral_flag=True)
    assert result.warnings == ()
    return result.key


def test_the_flag_makes_one_and_group_of_the_centres_in_no_other():
    mols = list(map(Chem.MolFromMolBlock, BLOCKS))
    for items in BLOCKS, mols, list(map(Chem.MolToV3KMolBlock, mols)):
        assert list(map(key, items)) == canondb.keys(items, chiral_flag=True) == KEYS
    assert canondb.keys([f"{D_ALANINE} |r|", D_ALANINE], chiral_flag=True) == [RACEMATE, ONE]
    three = "C[C@H](N)[C@H](O)[C@H](F)Cl"
    for fields, groups in {
        "r": "&1:1,3,5",
        "lp:2:1,r": "&1:1,3,5",
        "a:1,o1:3,r": "o1:3,&1:5",
        "lp:2:1,a:1,&1:3,r": "&1:3,&2:5",
    }.items():
        assert key(f"{three} |{fields}|") == canondb.canonize(f"{three} |{groups}|").key
    meso = "C[C@H](O)[C@@H](C)O"
    assert key(f"{meso} |r|") == canondb.canonize(meso).key
    assert key("FC=[C@]=CCl |r|") == key("FC=[C@@]=CCl |r|") != key("FC=[C@]=CCl")
    sugar = records("haworth.sdf")[0].replace("  0  0  1  0", "  0  0  0  0", 1)
    assert key(sugar) == key(RIGHT["haworth.sdf"][0] + " |r|")


def test_a_file_that_mixes_flags_gets_one_warning(tmp_path):
    with canondb.connect(tmp_path / "a.db") as db:
        with pytest.warns(CanonDBWarning, match="--chiral-flag") as caught:
            db.ingest(SDF, workers=0)
        assert len(caught) == 1
        assert [record.key for record in db.records()][:2] == [ONE, ONE]
        # Programs leave the flag off where there is no centre.
        (tmp_path / "b.sdf").write_text("$$$$\n".join([BLOCKS[0], *records("alias.sdf"), ""]))
        with warnings.catch_warnings(action="error"):
            db.ingest(tmp_path / "b.sdf", workers=0)


def test_the_flag_stays_with_its_records(tmp_path):
    (tmp_path / "r.smi").write_text(f"{D_ALANINE} |r| racemate\n")
    with canondb.connect(tmp_path / "a.db") as db, warnings.catch_warnings(action="error"):
        db.ingest([SDF, tmp_path / "r.smi"], workers=0, chiral_flag=True)
        db.ingest([(BLOCKS[2], "x"), Chem.MolFromMolBlock(BLOCKS[1])], workers=0, chiral_flag=True)
        db.ingest(pandas.DataFrame({"smiles": [f"{D_ALANINE} |r|"]}), workers=0, chiral_flag=True)
        db.add(BLOCKS[1], chiral_flag=True)
        db.add(BLOCKS[1])
        keys = [*KEYS, *[RACEMATE] * 5, ONE]
        db.index("parent", workers=0)
        db.upgrade(force=True, workers=0)
        assert db.verify(workers=0).faults == []
        assert [record.key for record in db.records()] == keys
        assert next(db.records()).text == BLOCKS[0]
        assert db.lookup(BLOCKS[2], "parent", chiral_flag=True)[0].key == RACEMATE
        assert [found[0].key for found in db.lookup_many(BLOCKS, chiral_flag=True)] == KEYS
        db.copy(tmp_path / "copy.db")
        with canondb.connect(tmp_path / "copy.db") as copy:
            assert [record.key for record in copy.records()] == keys
            assert copy.verify(workers=0).faults == []
        for name in ("out.sdf", "out.smi", "out.csv", "out.jsonl"):
            db.export(tmp_path / name)
            with canondb.connect(tmp_path / f"{name}.db") as again:
                with warnings.catch_warnings(action="ignore"):
                    again.ingest(tmp_path / name, workers=0)
                assert [record.key for record in again.records()] == keys


def test_the_commands_read_the_flag(run, tmp_path):  # noqa: F811
    def lines(*arguments):
        return run(*arguments, "--chiral-flag", "--workers", "0").stdout.splitlines()

    found = lines("key", f"{D_ALANINE} |r|", "--file", str(SDF))
    assert [line.split()[0] for line in found] == [RACEMATE, *KEYS]
    lines("ingest", str(tmp_path / "a.db"), str(SDF))
    assert RACEMATE in lines("lookup", str(tmp_path / "a.db"), f"{D_ALANINE} |r|")[0]
    kept = lines("dedup", str(SDF), "-o", "-", "--output-format", "smiles")
    assert canondb.keys([line.rpartition("\t")[0] for line in kept]) == [ONE, RACEMATE]
