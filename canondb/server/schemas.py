"""The bodies of requests, which are checked, and of answers, which only OpenAPI needs."""

import json
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from canondb import results
from canondb.arguments import LARGEST_ID
from canondb.client.wire import LARGEST_BATCH, LARGEST_PAGE
from canondb.formats.values import jsonable
from canondb.levels import EXACT
from canondb.limits import Limits

Count = Annotated[int, Field(ge=0, le=LARGEST_ID // 2)]
T = TypeVar("T")
Column = Annotated[list[T], Field(max_length=LARGEST_BATCH, fail_fast=True)]
#: Python's parser also takes NaN and 1e999. Stored as numbers, they would spoil every later answer.
Data = Annotated[dict[str, Any] | None, AfterValidator(jsonable)]
FEWER_RECORDS = "Give only so many records of each structure. One that has others gets `more`."
Most = Annotated[int | None, Field(ge=0, le=LARGEST_PAGE, description=FEWER_RECORDS)]
_LABELS = (
    "The attribute that counts, or a list. Lookups default to the database's, writes to label."
)
Labels = Annotated[str | list[str] | None, Field(description=_LABELS)]


class Body(BaseModel):
    # A misspelt field must not be dropped, nor a number be taken for text.
    model_config = ConfigDict(extra="forbid", strict=True)


class Structure(Body):
    """A structure in a named syntax, such as graph6, DIMACS or node-link JSON."""

    syntax: str
    text: str
    vertex_label: Labels = None
    edge_label: Labels = None

    @model_validator(mode="before")
    @classmethod
    def _from_node_link(cls, given: Any) -> Any:
        """Also take a graph as networkx's `node_link_data` gives it."""
        if isinstance(given, dict) and "nodes" in given:
            return {"syntax": "node-link", "text": json.dumps(given)}
        return given


#: Text is SMILES, CXSMILES, InChI or a mol block, and where a structure is sought also a key.
Item = str | Structure


class Work(Body):
    """Limits for each search, in bytes and seconds. The server's own are the highest."""

    memory: Count | None = None
    timeout: float | None = Field(default=None, gt=0)

    def limits(self, highest: Limits) -> Limits:
        memory = highest.memory if self.memory is None else min(self.memory, highest.memory)
        return Limits(memory, min(self.timeout or highest.timeout, highest.timeout))


class Lookup(Body):
    item: Item = Field(examples=["OCC"])
    level: str | None = None
    records: Most = None


class BatchLookup(Work):
    items: list[Item] = Field(
        max_length=LARGEST_BATCH, fail_fast=True, examples=[["OCC", "c1ccccc1"]]
    )
    level: str = EXACT
    records: Most = None


class Addition(Work):
    item: Item = Field(examples=["CCO"])
    name: str | None = None
    data: Data = None
    records: Most = None


class Removal(Work):
    """Whole structures by id, key or item; or else the records that one other field picks."""

    items: list[int | Item] = Field(default_factory=list, fail_fast=True)
    record: int | None = None
    name: str | None = None
    source: int | str | None = None


class NewSource(Body):
    """A file or stream. One with a known `fingerprint` (hexadecimal) is resumed."""

    name: str
    format: str
    fingerprint: str | None = Field(None, pattern="^([0-9a-f]{2}){1,64}$")


class Contents(Body):
    """The fingerprints (hexadecimal) that files have under any name."""

    fingerprints: Column[Annotated[str, Field(pattern="^[0-9a-f]{64}$")]]


class NewFile(Body):
    """A file of one record. Its `fingerprint` is that of its content, and a tag for its name."""

    name: str
    format: str
    fingerprint: str = Field(pattern="^([0-9a-f]{2}){32,64}$")


class NewFiles(Body):
    files: Column[NewFile]


class Columns(Work):
    """Records of one syntax, as columns."""

    syntax: str
    texts: Column[str]
    names: Column[str | None]
    data: Column[Data]
    positions: Column[Count]
    #: Why the record at an index is a reject, where the reader already knows.
    errors: dict[Annotated[int, Field(strict=False)], str] = {}
    vertex_label: Labels = None
    edge_label: Labels = None
    #: Whether to reject the records that get a warning, and those that the reader has `notes` on.
    reject_warnings: bool = False
    notes: dict[Annotated[int, Field(strict=False)], str] = {}


class Records(Columns):
    """Consecutive records of a source, as columns. `start` counts the records before them."""

    start: Count


class FileRecords(Columns):
    """The only record of each of the `sources`, as columns."""

    sources: Column[Count]


class Indexing(Work):
    level: str


class Salt(Body):
    text: str
    is_solvent: bool = False


class HouseList(BaseModel):
    salts: list[Salt]


class Salting(Work):
    salts: list[Salt]


class Upgrading(Work):
    force: bool = False
    reject: bool = False


class Problem(BaseModel):
    """`type` names the error's class in the Python library."""

    error: str
    type: str


class More(BaseModel):
    """The records that were left out: those of `/records?graph=ID&after=AFTER`, up to `last`."""

    after: int
    last: int
    #: How many the structure has. Only `/duplicates` counts them.
    total: int | None


class Match(BaseModel):
    """A structure, with its records in the order in which they were stored."""

    id: int
    key: str
    names: list[str | None]
    records: list[results.StoredRecord]
    new: bool
    more: More | None = None


class Added(Match):
    """`warnings`, if there are any, tell of label attributes other than the database's."""

    warnings: list[str] = []


class Group(BaseModel):
    """Two or more records that are the same at `level`."""

    id: int
    key: str
    names: list[str | None]
    level: str
    matches: list[Match]


class Found(BaseModel):
    """`warnings`, if there are any, tell what the query says that the identity does not hold."""

    found: bool
    matches: list[Match]
    warnings: list[str] = []


class Answers(BaseModel):
    """One entry for each item, in order."""

    results: list[Found | Problem]


class Page(BaseModel):
    """`next` is the `after` of the following page, or null on the last one."""

    next: int | None


class Groups(Page):
    results: list[Group]


class StoredRecords(Page):
    results: list[results.StoredRecord]


class Rejects(Page):
    results: list[results.Reject]


class Sources(Page):
    results: list[results.StoredSource]


class OpenSource(BaseModel):
    id: int
    name: str
    format: str
    committed: int
    rejected: int
    finished: bool


class Server(BaseModel):
    version: str
    read_only: bool
    max_body: int
    protocol: int
