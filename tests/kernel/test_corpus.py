import csv
import random
from decimal import Decimal

import numpy as np
import pytest

from canondb import Graph, canonize
from canondb.formats import ReadOptions, open_source, parse_graph


@pytest.mark.corpus
def test_benchmark_graphs_have_their_listed_groups_and_one_key(corpus):
    table = corpus / "graphs" / "peers.tsv"
    rows = list(csv.DictReader(table.read_text().splitlines(), delimiter="\t"))
    assert rows
    for row in rows:
        with open_source(table.parent / row["file"], ReadOptions()) as source:
            (batch,) = source.batches(1)
        graph = parse_graph(batch.texts[0], batch.syntax, batch.labels)
        image = np.array(random.Random(0).sample(range(graph.n), graph.n))
        result = canonize(Graph(graph.n, image[graph.edges]))
        assert result == canonize(graph), row["file"]
        size, listed = Decimal(result.group_size), row["group_order"]
        assert size == Decimal(listed) or f"{size:.5e}" == listed, row["file"]
