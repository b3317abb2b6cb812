"""Seeded mutations of sample files. CANONDB_FUZZ_ROUNDS and CANONDB_FUZZ_SEED widen a run."""

import os

ROUNDS = int(os.environ.get("CANONDB_FUZZ_ROUNDS", "150"))
SEED = int(os.environ.get("CANONDB_FUZZ_SEED", "1"))

TOKENS = [
    *(bytes([byte]) for byte in b"\n\r\t ,;|\"'#~?:&<>[]{}\\/-=09\0\x1a\x1c\x85\xff"),
    *(b"$$$$\n", b"M  END\n", b"> <a>\n", b"V2000", b"smiles", b"InChI=", b"\np edge 3 1\n"),
    *(b"99999999999999999999", b"-1", b"1e999", b"NaN", b"null", b"[]", b"{}", b"\\ud800"),
    *(b"\xef\xbb\xbf", b"\xc2\xa0", "😀".encode(), "²".encode(), b"<graph>", b"&a;", b"<data/>"),
]


def mutants(seeds, rounds, rng):
    """Yield seeds with a few bytes or lines changed, dropped, repeated or borrowed."""
    for _ in range(rounds):
        data = rng.choice(seeds)
        for _ in range(rng.choice([1, 1, 2, 4])):
            start = rng.randint(0, len(data))
            end = min(len(data), start + rng.choice([0, 1, 1, 3, 20]))
            match rng.randrange(6):
                case 0:
                    data = data[:start] + data[end:]
                case 1:
                    data = data[:start] + bytes([rng.randrange(32, 127)]) + data[start + 1 :]
                case 2:
                    data = data[:end] + data[start:]
                case 3:
                    lines = data.split(b"\n")
                    lines[rng.randrange(len(lines))] = rng.choice(rng.choice(seeds).split(b"\n"))
                    data = b"\n".join(lines)
                case 4 if rng.random() < 0.3:
                    data = data[:start]
                case _:
                    data = data[:start] + rng.choice(TOKENS) + data[end:]
        yield data
