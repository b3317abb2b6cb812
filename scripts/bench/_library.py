"""Made-up libraries of drug-sized molecules, of any size, the same each time."""

import random

_HEADS = ["C", "CC", "CO", "N#C", "FC(F)(F)", "Cl", "CC(C)", "CN(C)", "OC(=O)", "NS(=O)(=O)", "F"]
_RINGS = [
    *("c1ccc(cc1)", "c1cccc(c1)", "c1ccc(nc1)", "c1cnc(nc1)", "c1csc(n1)", "c1ccc(o1)"),
    *("c1ccc2cc(ccc2c1)", "c1cc(C)c(cc1F)", "C1CCN(CC1)", "C1CCC(CC1)", "c1nc2ccc(cc2[nH]1)"),
    *("c1cnn(c1)", "C1CN(C1)", "c1cc(Cl)c(cn1)"),
]
_LINKS = ["", "C(=O)N", "C", "CO", "S(=O)(=O)N", "[C@H](C)N", "[C@@H](C)N", "CC(=O)", "CC", "CNC"]
_TAILS = ["C", "CC", "C(C)=O", "C(=O)O", "C(N)=O", "CCO", "CC#N", "C2CC2", "S(C)(=O)=O", "CCN.Cl"]
_PARTS = _HEADS, _RINGS, _LINKS, _RINGS, _LINKS, _RINGS, _TAILS
_REMEMBERED = 100_000


def write_library(path, count, seed=0):
    """Write a CSV of names, SMILES and labels. About a tenth of its records repeat others."""
    rng, common = random.Random(seed), random.Random(-1)
    # Libraries with different seeds draw their repeats from the same molecules at first.
    earlier = ["".join(map(common.choice, _PARTS)) for _ in range(min(count // 10, _REMEMBERED))]
    with open(path, "w") as file:
        file.write("id,smiles,active\n")
        for start in range(0, count, 10_000):
            size = min(10_000, count - start)
            texts = list(map("".join, zip(*(rng.choices(p, k=size) for p in _PARTS), strict=True)))
            for index in rng.sample(range(size), size // 10):
                texts[index] = rng.choice(earlier)
            for text in rng.sample(texts, size // 20):
                earlier[rng.randrange(len(earlier))] = text
            file.writelines(f"M{i},{text},{i % 2}\n" for i, text in enumerate(texts, start))
