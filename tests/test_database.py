"""What `Database` promises, checked alike on SQLite, on PostgreSQL and over HTTP."""

import json
import pickle
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial

import networkx
import numpy
import pytest
from rdkit import Chem

import canondb
from canondb import Graph, chem, database
from canondb.chem import writing
from canondb.errors import (
    DatabaseError,
    ItemError,
    LimitError,
    NotFoundError,
    NotIndexedError,
    ReadOnlyError,
    UsageError,
)
from canondb.formats.limits import MAX_MOLECULE_CHARS
from canondb.results import IngestReport, RemoveReport, StoredRecord
from tests.server.server import serving
from tests.store.helpers import assert_sound, dot, labelled_graphs, path, write_smiles

L_ALANINE, D_ALANINE = "C[C@H](N)C(=O)O", "C[C@@H](N)C(=O)O"
LINES = ["CCO ethanol", "c1ccccc1 benzene", "C1CC open ring", "OCC alcohol", "CC(=O)O acetic acid"]


@pytest.fixture(params=["sqlite", "postgres", "http"])
def targets(request, tmp_path):
    """What to connect to, and the database behind it."""
    with ExitStack() as stack:
        stored = str(tmp_path / "test.db")
        if request.param == "postgres":
            stored = request.getfixturevalue("postgres_url")
        if request.param == "http":
            yield stack.enter_context(serving(stored)), stored
        else:
            yield stored, stored


@pytest.fixture
def db(targets):
    with canondb.connect(targets[0]) as database:
        yield database
    # Whatever a test did, it must leave a sound database.
    with canondb.connect(targets[1]) as database:
        assert_sound(database)


@pytest.fixture
def index(targets):
    def build(level):
        with canondb.connect(targets[1]) as database:
            database.index(level, workers=0)

    return build


@pytest.fixture
def file(tmp_path):
    return write_smiles(tmp_path / "stock.smi", LINES)


def counts(db):
    stats = db.stats()
    return stats.graphs, stats.records, stats.rejected


def test_an_empty_database_answers_everything(db):
    assert db and len(db) == 0 and counts(db) == (0, 0, 0)
    assert db.lookup("CCO") == db.lookup_many([]) == db.duplicates() == []
    assert db.rejects() == db.sources() == list(db.records()) == []
    assert "CCO" not in db
    assert (db.stats().levels, db.stats().rdkit_version) == (["exact"], None)


def test_add_keeps_every_record_and_one_class(db):
    first = db.add("CCO", name="ethanol", data={"bp": 78.4, "tags": ["solvent"]})
    second = db.add("OCC")
    assert (first.id, first.new, second.id, second.new) == (1, True, 1, False)
    assert first.key == second.key == canondb.canonize("C(O)C").key
    assert [(r.id, r.name, r.text, r.data, r.source, r.position) for r in second.records] == [
        (1, "ethanol", "CCO", {"bp": 78.4, "tags": ["solvent"]}, None, None),
        (2, None, "OCC", {}, None, None),
    ]
    assert db.lookup("[CH3][CH2][OH]") == [second] == [db.get(1)] == [db.get(first.key)]
    assert (len(db), counts(db)) == (1, (1, 2, 0))


def test_every_kind_of_item_is_found_as_any_other(db):
    mol = Chem.MolFromSmiles(L_ALANINE)
    match = db.add(mol)
    spellings = [L_ALANINE, mol, Chem.MolToMolBlock(mol), Chem.MolToInchi(mol), match.key]
    assert db.lookup_many(spellings) == [db.lookup(item) for item in spellings]
    assert [found[0].id for found in db.lookup_many(iter(spellings))] == [match.id] * 5
    assert all(item in db for item in spellings)
    assert D_ALANINE not in db and canondb.canonize(D_ALANINE).key not in db

    star = db.add(Graph(3, [(0, 1), (0, 2)], vertex_labels=["a", 1, (2, b"x")]))
    same = networkx.Graph([("x", "y"), ("y", "z")])
    networkx.set_node_attributes(same, {"x": (2, b"x"), "y": "a", "z": 1.0}, "colour")
    assert db.lookup(same, vertex_label="colour") == [db.get(star.id)]
    assert db.add(same, vertex_label="colour").id == star.id
    assert path(3) not in db


def test_an_item_without_a_key_raises_and_stores_nothing(db):
    for call in (db.add, db.lookup, db.__contains__, db.remove):
        for item in ("C1CC", "C\0C", "C\ud800", None, 3.5):
            with pytest.raises(ItemError):
                call(item)
    with pytest.raises(ItemError, match="data"):
        db.add("C", data=[1])
    assert counts(db) == (0, 0, 0)


def test_lookup_many_names_or_returns_the_item_that_failed(db):
    match = db.get(db.add("CCO").id)
    with pytest.raises(ItemError, match="Item 1 "):
        db.lookup_many(["CCO", "C1CC"])
    hit, error, miss, by_key = db.lookup_many(["OCC", "C1CC", "C", match.key], errors="return")
    assert (hit, type(error), miss, by_key) == ([match], ItemError, [], [match])
    with pytest.raises(UsageError, match="use lookup"):
        db.lookup_many("CCO")


def test_lookup_many_keeps_its_order_over_many_queries(db):
    db.ingest([dot(n) for n in range(0, 1300, 13)], workers=0)
    found = db.lookup_many(dot(n) for n in range(1300))
    assert [[m.id for m in each] for each in found] == [
        [] if n % 13 else [n // 13 + 1] for n in range(1300)
    ]


def test_get_refuses_what_is_not_there(db):
    db.add("C")
    assert db.get(numpy.int64(1)).id == 1
    for missing in (2, 0, -1, 2**70, canondb.canonize("N").key):
        with pytest.raises(NotFoundError):
            db.get(missing)
    for wrong in ("C", 1.0, None, True):
        with pytest.raises(UsageError):
            db.get(wrong)


def test_ingest_stores_each_line_once_as_a_record_or_a_reject(db, file):
    assert db.ingest(file, workers=0) == IngestReport(read=5, new=3, duplicates=1, rejected=1)
    assert db.ingest(file, workers=0) == IngestReport(skipped=5)
    assert [(r.name, r.graph_id, r.source, r.position) for r in db.records()] == [
        ("ethanol", 1, str(file), 1),
        ("benzene", 2, str(file), 2),
        ("alcohol", 1, str(file), 4),
        ("acetic acid", 3, str(file), 5),
    ]
    (reject,) = db.rejects()
    assert (reject.name, reject.text, reject.position) == ("open ring", "C1CC", 3)
    assert reject.error == "ItemError" and "ring" in reject.reason
    (source,) = db.sources()
    assert (source.name, source.committed, source.finished) == (str(file), 5, True)
    assert db.rejects(source=source.id) == db.rejects(source=file) == [reject]
    assert db.stats().rdkit_version == Chem.rdBase.rdkitVersion


def test_the_1024_labelled_graphs_on_5_vertices_are_34_classes(db):
    report = db.ingest(labelled_graphs(5), workers=0)
    assert (report.read, report.new, len(db)) == (1024, 34, 34)
    # All but the empty and the complete graph have several labellings.
    assert sum(len(group.records) for group in db.duplicates()) == 1022


def test_pages_add_up_to_the_whole(db, monkeypatch):
    monkeypatch.setattr(database, "RECORDS_PER_PAGE", 3)
    db.ingest([*map(dot, [0, 1, 2, 3, 4, 4, 2, 0, 0]), "(", ")", "["], workers=0)
    groups = db.duplicates()
    assert [(g.id, g.key, len(g.names)) for g in groups] == [
        (n, db.get(n).key, size) for n, size in ((1, 3), (3, 2), (5, 2))
    ]
    assert db.duplicates(limit=2) + db.duplicates(after=3, limit=2) == groups
    assert db.rejects(limit=1) + db.rejects(after=1) == db.rejects()
    assert [r.id for r in db.records()] == list(range(1, 10))
    assert [r.id for r in db.records(unique=True, after=1)] == [2, 3, 4, 5]
    with pytest.raises(UsageError):
        db.duplicates(limit=-1)


def test_export_ingests_to_the_same_keys(db, file, tmp_path):
    db.ingest(file, workers=0)
    assert db.export(tmp_path / "out.sdf", unique=True) == 3
    assert db.ingest(tmp_path / "out.sdf", workers=0) == IngestReport(read=3, duplicates=3)


def test_a_level_without_an_index_names_the_command(db):
    db.add("CCO")
    for ask in (
        lambda: db.lookup("CCO", "no-stereo,parent"),
        lambda: db.duplicates("no-stereo,parent"),
    ):
        with pytest.raises(NotIndexedError, match=r"canondb index \S+ parent,no-stereo$"):
            ask()
    with pytest.raises(UsageError, match="Unknown level"):
        db.lookup("CCO", "nostereo")


def test_an_indexed_level_follows_adds_and_removals(db, index):
    left = db.add(L_ALANINE, "L")
    index("no-stereo")
    right = db.add(D_ALANINE, "D")
    db.ingest([("CC(N)C(=O)O", "flat"), ("CCO", "other"), (L_ALANINE, "L again")], workers=0)
    key = canondb.canonize(L_ALANINE, level="no-stereo").key
    for query in (L_ALANINE, "OC(=O)C(C)N", key, right.key):
        assert [m.names for m in db.lookup(query, "no-stereo")] == [
            ["L", "L again"],
            ["D"],
            ["flat"],
        ]
    (group,) = db.duplicates("no-stereo")
    assert (group.key, group.level, group.names) == (
        key,
        "no-stereo",
        ["L", "D", "flat", "L again"],
    )
    assert db.stats().levels == ["exact", "no-stereo"]

    db.remove(left.id)
    assert [m.names for m in db.lookup(L_ALANINE, "no-stereo")] == [["D"], ["flat"]]
    db.remove(D_ALANINE, "CC(N)C(=O)O")
    assert db.lookup(L_ALANINE, "no-stereo") == db.duplicates("no-stereo") == []


def test_removal_takes_a_class_with_its_last_record_and_never_reuses_an_id(db, file):
    db.ingest(file, workers=0)
    assert db.remove(record=1) == RemoveReport(records=1)
    assert db.lookup("CCO")[0].names == ["alcohol"]
    assert db.remove(name="alcohol") == RemoveReport(graphs=1, records=1)
    assert db.remove(name="open ring") == RemoveReport(rejects=1)
    assert db.remove(db.get(3).key, db.get(2), 2) == RemoveReport(graphs=2, records=2)
    assert counts(db) == (0, 0, 0)
    again = db.add("CC(=O)O")
    assert (again.id, again.records[0].id, again.new) == (4, 5, True)
    with pytest.raises(NotFoundError):
        db.get(3)


def test_a_removed_source_can_be_ingested_anew(db, file):
    db.add("CCO", "mine")
    db.ingest(file, workers=0)
    assert db.remove(source=file) == RemoveReport(graphs=2, records=4, rejects=1)
    assert (db.sources(), db.lookup("CCO")[0].names) == ([], ["mine"])
    assert db.ingest(file, workers=0).read == 5


def test_a_removal_is_all_or_nothing(db):
    db.add("CCO", "ethanol")
    for missing in ((1, 2), ("CCO", "N")):
        with pytest.raises(NotFoundError):
            db.remove(*missing)
    for choice in ({"record": 2}, {"name": "Ethanol"}, {"source": 1}, {"source": "a.smi"}):
        with pytest.raises(NotFoundError):
            db.remove(**choice)
    for call in (db.remove, lambda: db.remove(1, name="ethanol")):
        with pytest.raises(UsageError):
            call()
    assert counts(db) == (1, 1, 0)


def test_warnings_are_stored_and_counted(db):
    # A data S-group says something that the identity does not hold.
    warned = "CCO |SgD:0:note:chiral::::|"
    report = db.ingest(["CCO", (warned, "noted")], workers=0)
    assert (report.warnings, db.stats().warnings) == (1, 1)
    (record,) = db.records(warned=True)
    assert record.name == "noted" and len(record.warnings) == 1
    db.remove(name="noted")
    assert db.stats().warnings == 0


@pytest.mark.parametrize("text", ["a\0b'); DROP TABLE records;-- %s :name ? \\0 \uffff0041 é😀"])
def test_names_and_data_stay_text(db, text):
    db.add("C", text, {text: [text]})
    db.ingest([("C", text, {text: [text]}), (text, text)], workers=0, name=text)
    assert [(r.name, r.data) for r in db.get(1).records] == [(text, {text: [text]})] * 2
    assert [(r.name, r.text, r.source) for r in db.rejects(source=text)] == [(text, text, text)]
    assert db.remove(name=text) == RemoveReport(graphs=1, records=2, rejects=1)


def test_a_lone_surrogate_is_spelled_out(db):
    assert db.add("C", "a\udc80", {"k": "\ud800"}).records[0].name == "a\\udc80"
    assert db.get(1).records[0].data == {"k": "\\ud800"}


def test_results_survive_json_and_have_short_reprs(db, file):
    results = [db.ingest(file, workers=0), db.stats(), db.get(1), db.remove(record=2)]
    results += [*db.duplicates(), *db.rejects(), *db.sources(), *db.records()]
    for result in results:
        assert type(result).from_json(json.loads(json.dumps(result.to_json()))) == result
        assert len(repr(result)) < 400
    assert repr(db.get(1)).endswith("names=['ethanol', 'alcohol'])")


def test_threads_share_one_database(db):
    def add_and_find(n):
        match = db.add(dot(n % 10), str(n))
        assert match.records[-1].name == str(n)
        assert str(n) in db.lookup(dot(n % 10))[0].names
        return match.new

    with ThreadPoolExecutor(12) as threads:
        assert sum(threads.map(add_and_find, range(60))) == 10
    assert counts(db) == (10, 60, 0)


def test_a_read_only_connection_only_serves_lookups(db, targets, file):
    db.add("CCO")
    with canondb.connect(targets[0], read_only=True) as reader:
        assert "OCC" in reader
        for write in (
            lambda: reader.add("C"),
            lambda: reader.ingest(file),
            lambda: reader.remove(1),
        ):
            with pytest.raises(ReadOnlyError):
                write()
        db.add("N")
        assert "N" in reader


def test_a_closed_database_says_so(db):
    db.close()
    db.close()
    with pytest.raises(DatabaseError, match="closed"):
        db.lookup("C")


def test_a_level_that_is_not_text_is_a_usage_error(db):
    for level in (["parent"], {"exact"}, None):
        for call in (db.duplicates, db.index, db.drop_index, partial(db.lookup, "C")):
            with pytest.raises(UsageError, match="one piece of text"):
                call(level)
        for call in (canondb.canonize, db.lookup_many):
            with pytest.raises(UsageError, match="one piece of text"):
                call(["C"] if call is not canondb.canonize else "C", level)


def test_a_lookup_has_the_size_limit_of_a_record(db):
    long = "C" + " " * MAX_MOLECULE_CHARS
    for call in (db.add, db.lookup, db.__contains__):
        with pytest.raises(LimitError, match="characters"):
            call(long)
    assert [type(each) for each in db.lookup_many([long], errors="return")] == [LimitError]


def test_every_search_for_a_mol_has_the_timeout_of_its_database(targets, monkeypatch):
    timeouts = []

    def spy(module, name, position):
        real = getattr(module, name)

        def call(*arguments, **options):
            timeouts.append(arguments[position].timeout)
            return real(*arguments, **options)

        monkeypatch.setattr(module, name, call)

    spy(writing, "mol_to_text", 1)
    spy(chem, "read_mol", 1)
    with canondb.connect(targets[0], timeout=7) as db:
        for call in (db.lookup, db.add, db.__contains__, db.remove):
            call(Chem.MolFromSmiles(L_ALANINE))
        db.ingest([Chem.MolFromSmiles(L_ALANINE)], workers=0, timeout=5)
    assert timeouts == [7, 7, 7, 7, 5]


def test_an_answer_carries_the_warnings_of_its_query(db):
    singlet = "[CH2] |^3:0|"
    said = canondb.canonize(singlet).warnings
    assert said and db.lookup(singlet).warnings == said
    db.add(singlet)
    answers = db.lookup_many(["C", "C1CC", singlet, "[CH2]"], errors="return")
    assert [answers[i].warnings for i in (0, 2, 3)] == [(), said, ()]


@pytest.fixture
def crowd(db, monkeypatch):
    """The names of a large class, whose records alternate with those of another."""
    monkeypatch.setattr(database, "RECORDS_PER_PAGE", 70)
    names = [f"n{i}" for i in range(300)]
    db.ingest([(text, name) for name in names for text in ("CC(C)=O", "CCN")], workers=0)
    return names


def test_add_and_in_read_only_a_few_records_of_a_large_class(db, crowd, monkeypatch):
    made = []
    real = StoredRecord.__init__
    monkeypatch.setattr(StoredRecord, "__init__", lambda *a, **k: made.append(real(*a, **k)))
    assert "NCC" in db and len(made) <= 16
    match = db.add("NCC", "last")
    assert not match.new and "n4', and more" in repr(match) and "many more" in match._repr_html_()
    # A server in this process reads each of them too.
    assert len(made) <= 2 * database.RECORDS_AT_HAND + 16
    db.add("NCC", "later")
    assert match.names == [*crowd, "last"]
    assert match.records == db.get(match.id).records[:-1]


def test_a_large_class_still_gives_all_its_records(db, crowd, index):
    index("topology")
    whole = [db.get(1), db.get(2)]
    assert [group.total for group in db.duplicates()] == [300, 300]
    assert [group.matches[0] for group in db.duplicates()] == whole
    assert db.duplicates()[1].matches[0].to_json() == whole[1].to_json()
    assert pickle.loads(pickle.dumps(db.duplicates()[0])).matches == whole[:1]
    db.add("CCO", "same skeleton")
    group = db.duplicates("topology")[1]
    assert [record.name for record in group.each_record()] == [*crowd, "same skeleton"]
    db.close()
    assert group.names == [*crowd, "same skeleton"]
