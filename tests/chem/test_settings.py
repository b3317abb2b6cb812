"""What an application sets for its whole process changes no key, and is still set afterwards."""

import locale
import shutil
import subprocess

import pytest
from rdkit import Chem

from canondb.chem.probes import PROBES
from canondb.chem.writing import convert, mol_to_text
from tests.chem.helpers import forms, through_rdkit

TEXTS = [*PROBES, "C[C@H](N)C=CC |(0.5,1.5,;1.5,0.5,;1.5,-1.5,;2.5,1.5,;3.5,0.5,;4.5,1.5,),wU:1.1|"]
MOLS = [Chem.MolFromMolBlock(t) if "\n" in t else Chem.MolFromSmiles(t) for t in TEXTS]


def outcome():
    read = [(forms(text), through_rdkit(text)) for text in TEXTS]
    return read, list(map(mol_to_text, MOLS)), convert("C/C=C/[C@H](N)O", "smiles", "molblock")


@pytest.mark.parametrize("name", ["AllowNontetrahedralChirality", "UseLegacyStereoPerception"])
def test_a_switch_of_rdkit(name):
    expected, get, change = outcome(), getattr(Chem, f"Get{name}"), getattr(Chem, f"Set{name}")
    before = get()
    change(False)
    try:
        assert outcome() == expected
        assert not get()
    finally:
        change(before)


@pytest.mark.skipif(not shutil.which("localedef"), reason="needs localedef to make a locale")
def test_a_locale_with_a_decimal_comma(tmp_path, monkeypatch):
    (tmp_path / "map").write_text("<escape_char> /\nCHARMAP\n<U0000>..<U007F> /x00\nEND CHARMAP\n")
    (tmp_path / "rules").write_text(
        'LC_NUMERIC\ndecimal_point ","\nthousands_sep ""\ngrouping -1\nEND LC_NUMERIC\n'
    )
    # It complains of the categories that are missing.
    command = ["localedef", "-c", "-f", "./map", "-i", "./rules", "./comma"]
    subprocess.run(command, cwd=tmp_path, capture_output=True)
    monkeypatch.setenv("LOCPATH", str(tmp_path))
    expected, before = outcome(), locale.setlocale(locale.LC_NUMERIC)
    locale.setlocale(locale.LC_NUMERIC, "comma")
    try:
        assert outcome() == expected
        assert locale.localeconv()["decimal_point"] == ","
    finally:
        locale.setlocale(locale.LC_NUMERIC, before)
