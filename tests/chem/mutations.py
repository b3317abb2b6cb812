"""Small damage to SMILES and mol blocks, most of which still looks like a molecule."""

import re

SMILES_PIECES = [
    *"CNOSPBFIcnospb*/\\=#-:1234.()",
    *("Cl", "Br", "->", "<-", "%10", "%11", "(F)", "(=O)", "(C)", "(#N)", "/1", "\\1", "=1", "@"),
    *("[H]", "([H])", "[2H]", "[C@H]", "[C@@]", "[N@]", "[N@@H+]", "[P@]", "[S@]", "[S@@+]"),
    *("[nH]", "[n+]", "[n-]", "[cH-]", "[c+]", "[o+]", "[s+]", "[se]", "[O-]", "[N+]", "[CH2]"),
    *("[Na]", "[Fe]", "[Pt+2]", "[Mg]", "[Sn]", "[18O]", "[*:1]", "[3*]", "[S-]", "[P-]", "[Cl+3]"),
    *("+", "H", "H2", "0", ":1", "[", "]", "C=C", "c1ccccc1", "=C="),
]
FIELDS = [
    *("&1:{}", "&2:{},{}", "o1:{}", "o2:{},{}", "a:{}", "r", "^1:{}", "^2:{}", "c:{}", "t:{},{}"),
    *("f:0.1", "$_R1;$", "$;R2$", "$;;_R3;$", "ctu:{}", "&1:{},&1:{}"),
    *("@:{}", "@@:{},{}", "THB:{}:{}:{}:{}", "$OMe;;X$"),
]
SYMBOLS = ["C", "N", "O", "S", "P", "H", "D", "Cl", "I", "B", "Se", "Na", "Fe", "Sn", "As", "Si"]

# Lines that say how to show a V2000 table, or what a part of it stands for.
DISPLAY = [
    "A  {0:3}\n{label}",
    "G  {0:3}{1:3}\n{label}",
    "M  STY  1   1 SUP\nM  SAL   1  1{0:4}\nM  SMT   1 {label}",
    "M  STY  1   1 SUP\nM  SLB  1   1   1\nM  SAL   1  2{0:4}{1:4}\nM  SBL   1  1{2:4}\n"
    "M  SMT   1 {label}\nM  SBV   1{2:4}    0.5000   -0.7100\nM  SDS EXP  1   1",
    "M  STY  1   2 MUL\nM  SAL   2  2{0:4}{1:4}\nM  SPA   2  1{0:4}\nM  SMT   2 2\n"
    "M  SDI   2  4    0.1000    0.2000    0.1000    1.2000",
]
LABELS = ["C", "N", "O", "C1", "OH", "Ph", "CF3", "R1", "Resin", ""]


def mutated(text, rng):
    for _ in range(rng.choice((1, 1, 2, 3))):
        text = (_mutated_block if "\n" in text else _mutated_smiles)(text, rng)
    return text


def _mutated_smiles(text, rng):
    if rng.random() < 0.1 and "|" not in text:
        fields = ",".join(rng.sample(FIELDS, rng.randint(1, 2)))
        return f"{text} |{fields.format(*(rng.randrange(9) for _ in range(8)))}|"
    tokens = re.findall(r"\[[^\]]*\]|Cl|Br|." if rng.random() < 0.8 else ".", text)
    place = rng.randrange(len(tokens) + 1)
    tokens[place : place + rng.randint(0, 1)] = rng.choices(SMILES_PIECES, k=rng.random() < 0.9)
    return "".join(tokens)


def _mutated_block(text, rng):
    lines = text.split("\n")
    row = rng.randrange(min(3, len(lines) - 1), len(lines))
    line, chance = lines[row], rng.random()
    if chance < 0.03:
        lines[row : row + 1] = rng.choice(([], [line, line], [line[: rng.randrange(70)]]))
    elif chance < 0.15:
        place = rng.randrange(len(line) + 1)
        lines[row] = line[:place] + rng.choice(" 0123456789-.CHx=") + line[place + 1 :]
    elif chance < 0.18:
        lines[1] = " " * 20 + rng.choice(("2D", "3D"))
    elif line.startswith("M  V30"):
        lines[row] = _mutated_keywords(line, rng)
    elif chance > 0.9 and "M  END" in lines:
        numbers = (rng.randint(1, 9) for _ in range(3))
        extra = rng.choice(DISPLAY).format(*numbers, label=rng.choice(LABELS))
        lines.insert(lines.index("M  END"), extra)
    elif line[:1].isalpha() and chance > 0.5:
        place = rng.randrange(len(line))
        lines[row] = line[:place] + rng.choice(("", *" 0129")) + line[place + 1 :]
    elif chance < 0.28 and "M  END" in lines:
        kind, value = rng.choice([("CHG", 1), ("CHG", -1), ("CHG", 2), ("RAD", 2), ("ISO", 13)])
        lines.insert(lines.index("M  END"), f"M  {kind}  1{rng.randint(1, 9):4}{value:4}")
    else:
        lines[row] = _mutated_columns(line, rng)
    return "\n".join(lines)


def _mutated_columns(line, rng):
    if len(line) > 33 and line[5] == ".":
        start, field = rng.choice(
            [
                *[(start, f"{rng.uniform(-4, 4):10.4f}") for start in (0, 0, 10, 10, 20)],
                *[(31, f"{rng.choice(SYMBOLS):3}")] * 3,
                (34, f"{rng.randint(-1, 2):2}"),
                *[
                    (start, f"{rng.randrange(8):3}")
                    for start in (36, 36, 48, rng.randrange(39, 67, 3))
                ],
            ]
        )
    else:
        start, field = rng.choice(
            [
                (0, line[3:6] + line[:3]),
                (3, f"{rng.randint(1, 9):3}"),
                (6, f"{rng.choice((1, 1, 2, 2, 3, 4, 9)):3}"),
                *[(9, f"{rng.choice((0, 1, 1, 3, 4, 6, 6)):3}")] * 3,
                (rng.choice((12, 15, 18)), f"{rng.randrange(3):3}"),
            ]
        )
    return line[:start].ljust(start) + field + line[start + len(field) :]


def _mutated_keywords(line, rng):
    words = line[7:].split()
    if words and rng.random() < 0.6:
        place = rng.randrange(len(words))
        word = words[place]
        is_symbol = word.isalpha() and len(word) < 3
        number = f"{rng.uniform(-4, 4):.4f}" if "." in word else str(rng.randrange(6))
        words[place] = rng.choice(SYMBOLS) if is_symbol else number
    else:
        words.append(
            f"{rng.choice(('CFG', 'CFG', 'CHG', 'VAL', 'RAD', 'MASS'))}={rng.randint(-1, 4)}"
        )
    return "M  V30 " + " ".join(words)
