"""Made-up molecules of 6 to 10 heavy atoms, on which a call's own overhead shows most."""

import random

VALENCES = {"C": 4, "N": 3, "O": 2}


def _molecule(rng):
    """Return the SMILES of a random tree with a few double bonds and up to two rings."""
    atoms = ["C", *rng.choices("CNO", (6, 2, 1.5), k=rng.randint(5, 9))]
    free = [VALENCES[atom] for atom in atoms]
    children, bond, closures = [[] for _ in atoms], [""] * len(atoms), [""] * len(atoms)
    for atom in range(1, len(atoms)):
        hosts = [each for each in range(atom) if free[each]]
        if not hosts:
            return None
        host = rng.choice(hosts[-3:])
        order = 2 if min(free[host], free[atom]) > 1 and rng.random() < 0.15 else 1
        children[host].append(atom)
        bond[atom] = "=" * (order - 1)
        free[host] -= order
        free[atom] -= order
    rings = set()
    for digit in "12":
        a, b = sorted(rng.sample(range(len(atoms)), 2))
        if free[a] and free[b] and b not in children[a] and (a, b) not in rings:
            rings.add((a, b))
            for end in (a, b):
                free[end] -= 1
                closures[end] += digit

    def text(atom):
        *branches, last = [text(child) for child in children[atom]] or [""]
        head = bond[atom] + atoms[atom] + closures[atom]
        return head + "".join(f"({branch})" for branch in branches) + last

    return text(0)


def small_molecules(count):
    """Return `count` distinct SMILES, the same ones each time. A few spell the same molecule."""
    rng, found = random.Random(0), {}
    while len(found) < count:
        if text := _molecule(rng):
            found[text] = None
    return list(found)


if __name__ == "__main__":
    print(*small_molecules(250_000), sep="\n")
