"""The abbreviations that an alias may stand for, as SMILES whose first atom takes its place.

Keys rest on this list, so it is our own and not RDKit's, which changes between releases. It leaves
out what chemists read in two ways, such as SCN.
"""

from functools import cache

_ALKYL = {
    "Me CH3 H3C": "C",
    "CD3 D3C": "C([2H])([2H])[2H]",
    "Et C2H5 CH2CH3 CH3CH2": "CC",
    "Pr nPr n-Pr n-C3H7": "CCC",
    "iPr i-Pr CH(CH3)2 CHMe2": "C(C)C",
    "cPr c-Pr": "C1CC1",
    "Bu nBu n-Bu n-C4H9": "CCCC",
    "iBu i-Bu": "CC(C)C",
    "sBu s-Bu sec-Bu": "C(C)CC",
    "tBu t-Bu tert-Bu C(CH3)3 CMe3": "C(C)(C)C",
    "Cy cHex c-Hex": "C1CCCCC1",
    "allyl Allyl": "CC=C",
    "Ph C6H5": "C1=CC=CC=C1",
    "Bn Bzl CH2Ph PhCH2": "CC1=CC=CC=C1",
    "PMB": "CC1=CC=C(OC)C=C1",
    "Tr Trt CPh3 Ph3C": "C(C1=CC=CC=C1)(C1=CC=CC=C1)C1=CC=CC=C1",
    "CF3 F3C": "C(F)(F)F",
    "CHF2 CF2H F2HC HF2C": "C(F)F",
    "CCl3 Cl3C": "C(Cl)(Cl)Cl",
    "C2F5": "C(F)(F)C(F)(F)F",
}
_PROTECTING = {
    "Ac": "C(C)=O",
    "Bz": "C(=O)C1=CC=CC=C1",
    "Piv": "C(=O)C(C)(C)C",
    "Boc BOC": "C(=O)OC(C)(C)C",
    "Cbz CBz CBZ": "C(=O)OCC1=CC=CC=C1",
    "Fmoc FMOC": "C(=O)OCC1C2=CC=CC=C2C2=CC=CC=C12",
    "Alloc": "C(=O)OCC=C",
    "Ms": "S(C)(=O)=O",
    "Ts Tos": "S(=O)(=O)C1=CC=C(C)C=C1",
    "Tf": "S(=O)(=O)C(F)(F)F",
    "MOM": "COC",
    "SEM": "COCC[Si](C)(C)C",
    "THP": "C1CCCCO1",
    "TMS SiMe3 Me3Si": "[Si](C)(C)C",
    "TES SiEt3 Et3Si": "[Si](CC)(CC)CC",
    "TBS TBDMS": "[Si](C)(C)C(C)(C)C",
    "TIPS": "[Si](C(C)C)(C(C)C)C(C)C",
    "TBDPS": "[Si](C1=CC=CC=C1)(C1=CC=CC=C1)C(C)(C)C",
}
_OTHER = {
    **{symbol: symbol for symbol in ("F", "Cl", "Br", "I")},
    "H": "[H]",
    "D": "[2H]",
    "OH HO": "O",
    "SH HS": "S",
    "NH2 H2N": "N",
    "CN NC": "C#N",
    "CHO OHC": "C=O",
    "CH2OH HOCH2 HOH2C": "CO",
    "COOH CO2H HOOC HO2C": "C(=O)O",
    "COO- CO2- -OOC -O2C": "C(=O)[O-]",
    "CONH2 H2NOC H2NCO": "C(N)=O",
    "COCl ClOC": "C(Cl)=O",
    "NO2 O2N": "[N+](=O)[O-]",
    "N3": "N=[N+]=[N-]",
    "SO3H HO3S": "S(=O)(=O)O",
    "SO3- -O3S": "S(=O)(=O)[O-]",
    "OSO3H HO3SO": "OS(=O)(=O)O",
    "SO2NH2 H2NO2S H2NSO2": "S(N)(=O)=O",
    "SO2Cl ClO2S": "S(Cl)(=O)=O",
    "PO3H2 H2O3P": "P(=O)(O)O",
    "OPO3H2 H2O3PO": "OP(=O)(O)O",
    "B(OH)2 (HO)2B": "B(O)O",
    "Bpin BPin": "B1OC(C)(C)C(C)(C)O1",
    "SF5 F5S": "S(F)(F)(F)(F)F",
}
# What stands between a group and the molecule, written on either side of it.
_LINKS = {"O{} {}O": "O{}", "S{} {}S": "S{}", "NH{} {}NH {}HN": "N{}"}
_ALKYL_LINKS = {
    "CO2{} COO{} {}O2C {}OOC": "C(=O)O{}",
    "CO{}": "C(=O){}",
    "SO2{} {}O2S {}SO2": "S(=O)(=O){}",
    "N{}2 {}2N N({})2 ({})2N": "N({0}){0}",
}

#: What the label of an atom without bonds may stand for, in capitals.
LONE = {
    **{f"{symbol.upper()}+": f"[{symbol}+]" for symbol in ("Li", "Na", "K")},
    **{f"{symbol.upper()}-": f"[{symbol}-]" for symbol in ("F", "Cl", "Br", "I")},
    **{f"H{symbol.upper()}": symbol for symbol in ("Cl", "Br", "I")},
    "H2O": "O",
    "NH4+": "[NH4+]",
}


@cache
def groups() -> dict[str, str]:
    """Return the SMILES of each abbreviation that has one single bond.

    >>> groups()["MeO2C"], groups()["NHBoc"]
    ('C(=O)OC', 'NC(=O)OC(C)(C)C')
    """
    found: dict[str, str] = {}
    for links, stems in (
        (_ALKYL_LINKS, _ALKYL),
        (_LINKS, _ALKYL | _PROTECTING),
        ({"{}": "{}"}, _ALKYL | _PROTECTING | _OTHER),
    ):
        for patterns, link in links.items():
            for names, smiles in stems.items():
                spellings = (p.format(name) for p in patterns.split() for name in names.split())
                found |= dict.fromkeys(spellings, link.format(smiles))
    return found
