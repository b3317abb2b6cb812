"""What is particular to PostgreSQL: the ways to name a database, and a server's settings."""

import os
import threading
from urllib.parse import quote

import psycopg
import pytest

import canondb
from canondb.errors import DatabaseError, NotFoundError, UsageError
from canondb.formats import batch_of
from canondb.store import sources
from canondb.store.conninfo import from_url
from tests.store.helpers import dot, sql


def name_of(url):
    return psycopg.conninfo.conninfo_to_dict(url)["dbname"]


def test_every_spelling_names_the_same_database(
    postgres_server, postgres_url, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    name, folder = name_of(postgres_url), postgres_server.folder
    socket, down = quote(str(folder), safe=""), quote(str(tmp_path), safe="")
    targets = [
        f"host={folder} port=5432 dbname={name} user=postgres",
        f" user = postgres password='a b' dbname='{name}' host={tmp_path},{folder} port=5432",
        f"postgresql://postgres@{socket}:5432/{name}",
        f"postgres://postgres@{down}:1,{socket}:5432/{name}",
        f"postgresql+psycopg2://postgres@{down},{socket}/{name}?port=5432",
        f"postgresql://postgres@/{name}?host={tmp_path},{folder}&port=1,5432",
        f"postgresql://postgres@/{name}?host={tmp_path}:1&host={folder}:5432",
        f"postgresql://{socket}:5432/{name}?user=postgres&application_name=ada@lab",
    ]
    for n, target in enumerate(targets, 1):
        with canondb.connect(target) as db:
            assert db.add(dot(n)).id == n and "a b" not in db.location
    with pytest.raises(DatabaseError, match="cannot be reached"):
        canondb.connect(f"host={tmp_path} dbname={name}")
    with pytest.raises(UsageError, match="malformed"):
        canondb.connect(f"host={tmp_path} database={name}")
    assert os.listdir() == []


@pytest.mark.parametrize(
    "url",
    [
        "postgresql://",
        "postgresql:///lab",
        "postgresql://:5433",
        "postgresql://a%40b:p%2Fw@[2001:db8::1]:5433,two/my%20lab?sslmode=require",
        "postgresql://ada@%2Frun%2Fpg/lab?options=-csearch_path%3Dx",
        "postgresql://one:1/lab?host=::1&user=a@b",
    ],
)
def test_a_url_means_what_it_means_to_libpq(url):
    assert from_url(url)[0] == psycopg.conninfo.conninfo_to_dict(url)


def test_a_path_with_an_equals_sign_is_a_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("year=2024.db", "./host=a.db", "host=a.db"):
        canondb.connect(name).close()
    assert sorted(os.listdir()) == ["host=a.db", "year=2024.db"]


def test_a_schema_named_after_the_role_hides_no_database(postgres_url):
    with canondb.connect(postgres_url) as db:
        db.add(dot(1))
    for change in ("CREATE SCHEMA postgres", "CREATE TABLE postgres.records (x int)"):
        sql(postgres_url, change)
        with canondb.connect(postgres_url) as db:
            assert db.add(dot(1)).id == 1 and len(db.get(1).records) > 1
    sql(postgres_url, "DROP TABLE postgres.records")
    # A schema that is asked for gets its own database, which from then on comes first.
    for url in (f"{postgres_url}&options=-csearch_path%3Dpostgres,public", postgres_url):
        with canondb.connect(url) as db:
            assert len(db) == 0


@pytest.mark.parametrize(("given", "used"), [("off", "on"), ("remote_apply", "remote_apply")])
def test_a_commit_waits_for_the_disk(postgres_url, given, used):
    sql(postgres_url, f"ALTER DATABASE {name_of(postgres_url)} SET synchronous_commit = {given}")
    with canondb.connect(postgres_url) as db:
        shown = db._store.backend.write(
            lambda session: session.driver.execute("SHOW synchronous_commit").fetchone()
        )
    assert shown == (used,)


def test_a_writer_waits_for_longer_than_the_servers_statement_timeout(postgres_url):
    canondb.connect(postgres_url).close()
    with psycopg.connect(postgres_url) as blocker:
        sql(postgres_url, f"ALTER DATABASE {name_of(postgres_url)} SET statement_timeout = 400")
        with canondb.connect(postgres_url) as db:
            blocker.execute("SELECT FROM state FOR UPDATE")
            threading.Timer(0.7, blocker.rollback).start()
            assert db.add(dot(1)).new


def test_the_writer_gathers_a_group_while_the_one_before_commits(postgres_url, monkeypatch):
    monkeypatch.setattr(sources, "COMMIT_RECORDS", 1)
    batches = [batch_of(text, ("label", "label")) for text in ("CCO", "N", "OCC", "C", "O")]
    with canondb.connect(postgres_url) as db, db.writer("pipe", "smiles", None) as writer:
        found = [db.keyer(batch, writer.levels) for batch in batches]
        with psycopg.connect(postgres_url) as other:
            other.execute("SELECT FROM state FOR UPDATE")
            writer.write(batches[0], found[0])
            assert len(db) == 0
        for batch, identified in zip(batches[1:4], found[1:4], strict=True):
            writer.write(batch, identified)
        writer.flush()
        assert [record.graph_id for record in db.records()] == [1, 2, 1, 3]
        assert (writer.committed, writer.report.new) == (4, 3)
        db.remove(source="pipe")
        writer.write(batches[4], found[4])
        with pytest.raises(NotFoundError):
            writer.flush()
