"""SDF and MOL files."""

import os

import pytest
from rdkit import Chem, RDConfig

from canondb.errors import CanonDBWarning, ItemError
from tests.formats.helpers import key, keys, mol_block, records, save

SMILES = ["CCO", "C[C@H](N)C(=O)O", "c1ccccc1"]


def sdf(titles=("a", "b", "c"), fields="> <mw>\n46\n\n", end="$$$$\n"):
    return "".join(mol_block(s, t) + fields + end for s, t in zip(SMILES, titles, strict=True))


@pytest.mark.parametrize("titles", [("a", "b", "c"), ("", "", ""), ("", "#2", "> x")])
@pytest.mark.parametrize(
    "change",
    [
        lambda text: text,
        lambda text: text.removesuffix("$$$$\n"),
        lambda text: text.removesuffix("\n\n$$$$\n"),
        lambda text: text.strip(),
        lambda text: text + "\n\n# the end\n",
        lambda text: "\n\n" + text.replace("$$$$\n", "$$$$\n\n"),
        lambda text: "# exported today\n" + text,
        lambda text: text.replace("$$$$\n", "$$$$  \n$$$$\n"),
        lambda text: text.replace("$$$$\n", ""),
        lambda text: text.replace("46\n\n", "46\n"),
        lambda text: text.replace("\n", " \n"),
        lambda text: text.replace("\n", "\r\n"),
    ],
)
def test_untidy_files_give_the_same_records(tmp_path, titles, change):
    path = save(tmp_path, "a.sdf", change(sdf(titles)))
    assert keys(path) == list(map(key, SMILES))
    assert [(r.name, r.data, r.position) for r in records(path)] == [
        (title or None, {"mw": "46"}, number) for number, title in enumerate(titles, 1)
    ]


def test_mol_files_joined_end_to_end_lose_no_molecule(tmp_path):
    for titles in "abc", ("", "", ""):
        path = save(tmp_path, "a.mol", sdf(titles, fields="", end=""))
        assert keys(path) == list(map(key, SMILES))


def test_fields_keep_odd_values(tmp_path):
    fields = (
        f">  <IC50 <nM>>  (1)\n>100\n\n> <note>\nline 1\n\nline 3\n\n> <note>\nagain\n\n"
        f"> 25 DT12\nold\n\n> <empty>\n\n> <parent>\n{mol_block('N', 'inner')}\n"
    )
    found = records(save(tmp_path, "a.sdf", sdf(fields=fields)))
    assert len(found) == 3
    assert found[0].data == {
        "IC50 <nM>": ">100",
        "note": "line 1\n\nline 3",
        "note (2)": "again",
        "DT12": "old",
        "empty": "",
        "parent": mol_block("N", "inner").strip(),
    }


def test_names_come_from_the_title_or_a_field(tmp_path):
    path = save(tmp_path, "a.sdf", sdf(("a", "", ""), "> <Name>\nfield\n\n> <code>\nX1\n\n"))
    assert [record.name for record in records(path)] == ["a", "field", "field"]
    chosen = records(path, name_column="CODE")[0]
    assert (chosen.name, chosen.data["title"]) == ("X1", "a")
    with pytest.warns(CanonDBWarning, match="no record has a field 'cas'"):
        assert records(path, name_column="cas")[0].name == "a"


def test_a_broken_record_spoils_no_other(tmp_path):
    broken = mol_block("CCCC")[:120] + "\n$$$$\n"
    found = keys(save(tmp_path, "a.sdf", broken + sdf() + broken[:100]))
    assert found[1:4] == list(map(key, SMILES))
    assert [type(found[0]), type(found[4])] == [ItemError, ItemError]


def test_names_and_fields_agree_with_rdkit_on_a_file_of_many_blocks():
    path = os.path.join(RDConfig.RDContribDir, "PBF", "testData", "egfr.sdf")
    expected = [
        (mol.GetProp("_Name").strip(), {k: mol.GetProp(k).strip() for k in mol.GetPropNames()})
        for mol in Chem.SDMolSupplier(path, sanitize=False)
    ]
    assert [(record.name, record.data or {}) for record in records(path)] == expected
