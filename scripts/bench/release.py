"""Compare keys, refusals and warnings with those of the release c5e22c4, by the rules that it had.

Every SMILES and mol block in the given files is tried as written, and a sample of the SMILES also
in a random and in a Kekulé spelling. The release computes in an interpreter of its own.
"""

import argparse
import pickle
import random
import subprocess
from collections import Counter
from pathlib import Path

from rdkit import Chem, rdBase

from canondb.batch import Batch
from canondb.formats import open_source
from canondb.identify.keyer import Keyer
from canondb.rules import Rules

LEVELS = ["exact", "no-stereo", "parent", "tautomer", "topology", "parent,tautomer,no-stereo"]
_AT_ONCE = 2000
_RELEASE = """
import pickle, sys
from canondb.batch import Batch
from canondb.limits import Limits
from canondb.ingest.work import identify
while True:
    syntax, texts, levels = pickle.load(sys.stdin.buffer)
    found = identify(Batch(syntax, texts), levels, Limits())
    errors = {index: str(error) for index, error in found.errors.items()}
    pickle.dump((found.digests, errors, found.warnings), sys.stdout.buffer)
    sys.stdout.flush()
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("python", help="an interpreter that has the release installed")
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--level", action="append", help="default: six of them")
    parser.add_argument("--respell", type=float, default=0.05, help="the share that is respelled")


def run(args: argparse.Namespace) -> None:
    levels, keyer, rng = args.level or LEVELS, Keyer(), random.Random(0)
    keyer.rules = Rules(revision=1)
    counts: Counter[str] = Counter()
    pipe = subprocess.PIPE
    with subprocess.Popen([args.python, "-I", "-c", _RELEASE], stdin=pipe, stdout=pipe) as release:
        assert release.stdin and release.stdout
        for path in args.files:
            with open_source(path) as source:
                for batch in source.batches(_AT_ONCE):
                    texts = batch.texts
                    if batch.syntax == "smiles":
                        texts = texts + _respelled(
                            rng.sample(texts, int(len(texts) * args.respell))
                        )
                    pickle.dump((batch.syntax, texts, levels), release.stdin)
                    release.stdin.flush()
                    now = keyer(Batch(batch.syntax, texts), levels)
                    digests, errors, warnings = pickle.load(release.stdout)
                    for index, text in enumerate(texts):
                        if [at[index] for at in digests] != [at[index] for at in now.digests]:
                            outcome = "another key"
                        elif errors.get(index, "None") != str(now.errors.get(index)):
                            outcome = "another refusal"
                        elif warnings.get(index, ()) != now.warnings.get(index, ()):
                            outcome = "other warnings"
                        else:
                            outcome = "the same"
                        counts[outcome] += 1
                        if outcome != "the same":
                            print(f"{path.name}: {outcome}: {text[:100]!r}", flush=True)
            print(f"After {path.name}: {dict(counts)}", flush=True)
        release.kill()


def _respelled(texts: list[str]) -> list[str]:
    spellings = []
    with rdBase.BlockLogs():
        for mol in filter(None, map(Chem.MolFromSmiles, texts)):
            spellings += Chem.MolToRandomSmilesVect(mol, 1, randomSeed=1)
            spellings.append(Chem.MolToSmiles(mol, canonical=False, kekuleSmiles=True))
    return spellings
