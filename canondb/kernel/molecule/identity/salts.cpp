#include "molecule/identity/salts.hpp"

#include <atomic>
#include <memory>

#include "errors.hpp"
#include "molecule/identity/charges.hpp"
#include "molecule/identity/identity.hpp"
#include "molecule/identity/tautomer.hpp"
#include "molecule/read/smiles.hpp"

namespace canondb::molecule {
namespace {

struct Entry {
    const char *name, *smiles;
};

constexpr Entry solvents[]{
    {"water", "O"},
    {"methanol", "CO"},
    {"ethanol", "CCO"},
    {"1-propanol", "CCCO"},
    {"2-propanol", "CC(C)O"},
    {"1-butanol", "CCCCO"},
    {"tert-butanol", "CC(C)(C)O"},
    {"ethylene glycol", "OCCO"},
    {"propylene glycol", "CC(O)CO"},
    {"acetone", "CC(C)=O"},
    {"acetonitrile", "CC#N"},
    {"ethyl acetate", "CCOC(C)=O"},
    {"diethyl ether", "CCOCC"},
    {"tetrahydrofuran", "C1CCOC1"},
    {"dioxane", "C1COCCO1"},
    {"dimethyl sulfoxide", "CS(C)=O"},
    {"dimethylformamide", "CN(C)C=O"},
    {"dimethylacetamide", "CN(C)C(C)=O"},
    {"dichloromethane", "ClCCl"},
    {"chloroform", "ClC(Cl)Cl"},
    {"hexane", "CCCCCC"},
    {"benzene", "c1ccccc1"},
    {"toluene", "Cc1ccccc1"},
};

constexpr Entry ions[]{
    {"ammonium", "N"},
    {"nitrate", "O[N+](=O)[O-]"},
    {"nitrite", "ON=O"},
    {"sulfate", "OS(=O)(=O)O"},
    {"sulfite", "OS(=O)O"},
    {"sulfamate", "NS(=O)(=O)O"},
    {"phosphate", "OP(=O)(O)O"},
    {"diphosphate", "OP(=O)(O)OP(=O)(O)O"},
    {"perchlorate", "OCl(=O)(=O)=O"},
    {"carbonate", "OC(=O)O"},
    {"borate", "OB(O)O"},
    {"thiocyanate", "SC#N"},
    {"isothiocyanate", "S=C=N"},
    {"tetrafluoroborate", "F[B-](F)(F)F"},
    {"hexafluorophosphate", "F[P-](F)(F)(F)(F)F"},
    {"hexafluoroantimonate", "F[Sb-](F)(F)(F)(F)F"},
    {"tetraphenylborate", "c1ccccc1[B-](c1ccccc1)(c1ccccc1)c1ccccc1"},
    {"bistriflimide", "FC(F)(F)S(=O)(=O)NS(=O)(=O)C(F)(F)F"},
    {"formate", "OC=O"},
    {"acetate", "CC(=O)O"},
    {"trifluoroacetate", "OC(=O)C(F)(F)F"},
    {"dichloroacetate", "OC(=O)C(Cl)Cl"},
    {"propionate", "CCC(=O)O"},
    {"laurate", "CCCCCCCCCCCC(=O)O"},
    {"palmitate", "CCCCCCCCCCCCCCCC(=O)O"},
    {"stearate", "CCCCCCCCCCCCCCCCCC(=O)O"},
    {"oleate", "CCCCCCCCC=CCCCCCCCC(=O)O"},
    {"glycolate", "OCC(=O)O"},
    {"lactate", "CC(O)C(=O)O"},
    {"oxalate", "OC(=O)C(=O)O"},
    {"malonate", "OC(=O)CC(=O)O"},
    {"succinate", "OC(=O)CCC(=O)O"},
    {"glutarate", "OC(=O)CCCC(=O)O"},
    {"adipate", "OC(=O)CCCCC(=O)O"},
    {"maleate and fumarate", "OC(=O)C=CC(=O)O"},
    {"malate", "OC(=O)CC(O)C(=O)O"},
    {"tartrate", "OC(=O)C(O)C(O)C(=O)O"},
    {"citrate", "OC(=O)CC(O)(CC(=O)O)C(=O)O"},
    {"gluconate", "OCC(O)C(O)C(O)C(O)C(=O)O"},
    {"gluceptate", "OCC(O)C(O)C(O)C(O)C(O)C(=O)O"},
    {"mucate", "OC(=O)C(O)C(O)C(O)C(O)C(=O)O"},
    {"lactobionate", "OCC(O)C(OC1OC(CO)C(O)C(O)C1O)C(O)C(O)C(=O)O"},
    {"xinafoate", "OC(=O)c1ccc2ccccc2c1O"},
    {"pamoate", "OC(=O)c1cc2ccccc2c(Cc2c(O)c(C(=O)O)cc3ccccc23)c1O"},
    {"picrate", "Oc1c(N(=O)=O)cc(N(=O)=O)cc1N(=O)=O"},
    {"mesylate", "CS(=O)(=O)O"},
    {"triflate", "OS(=O)(=O)C(F)(F)F"},
    {"esylate", "CCS(=O)(=O)O"},
    {"isethionate", "OCCS(=O)(=O)O"},
    {"edisylate", "OS(=O)(=O)CCS(=O)(=O)O"},
    {"besylate", "OS(=O)(=O)c1ccccc1"},
    {"tosylate", "Cc1ccc(cc1)S(=O)(=O)O"},
    {"closylate", "Clc1ccc(cc1)S(=O)(=O)O"},
    {"napsylate", "OS(=O)(=O)c1ccc2ccccc2c1"},
    {"napadisylate", "OS(=O)(=O)c1cccc2c1cccc2S(=O)(=O)O"},
    {"camsylate", "CC1(C)C2CCC1(CS(=O)(=O)O)C(=O)C2"},
    {"methyl sulfate", "COS(=O)(=O)O"},
    {"ethyl sulfate", "CCOS(=O)(=O)O"},
    {"lauryl sulfate", "CCCCCCCCCCCCOS(=O)(=O)O"},
};

// These acids and bases leave with an unlisted compound, and are the parent of their simple salts.
constexpr Entry partners[]{
    {"ascorbate", "OCC(O)C1OC(=O)C(O)=C1O"},
    {"aspartate", "NC(CC(=O)O)C(=O)O"},
    {"glutamate", "NC(CCC(=O)O)C(=O)O"},
    {"benzoate", "OC(=O)c1ccccc1"},
    {"salicylate", "OC(=O)c1ccccc1O"},
    {"mandelate", "OC(=O)C(O)c1ccccc1"},
    {"hippurate", "OC(=O)CNC(=O)c1ccccc1"},
    {"saccharinate", "O=C1NS(=O)(=O)c2ccccc12"},
    {"hydrazine", "NN"},
    {"hydroxylamine", "NO"},
    {"diethylamine", "CCNCC"},
    {"triethylamine", "CCN(CC)CC"},
    {"tert-butylamine", "CC(C)(C)N"},
    {"dicyclohexylamine", "C1CCCCC1NC1CCCCC1"},
    {"ethylenediamine", "NCCN"},
    {"ethanolamine", "NCCO"},
    {"diethanolamine", "OCCNCCO"},
    {"triethanolamine", "OCCN(CCO)CCO"},
    {"tromethamine", "NC(CO)(CO)CO"},
    {"meglumine", "CNCC(O)C(O)C(O)C(O)CO"},
    {"epolamine", "OCCN1CCCC1"},
    {"piperazine", "C1CNCCN1"},
    {"pyridine", "c1ccncc1"},
    {"benzathine", "c1ccccc1CNCCNCc1ccccc1"},
    {"lysine", "NCCCCC(N)C(=O)O"},
    {"arginine", "NC(=N)NCCCC(N)C(=O)O"},
    {"choline", "C[N+](C)(C)CCO"},
    {"tetramethylammonium", "C[N+](C)(C)C"},
    {"tetraethylammonium", "CC[N+](CC)(CC)CC"},
    {"tetrabutylammonium", "CCCC[N+](CCCC)(CCCC)CCCC"},
};

// The elements of the atoms, in rising order. Most fragments are told apart by this alone.
std::string formula(const Structure& fragment) {
    std::string elements;
    for (const Atom& atom : fragment.atoms) elements.push_back(static_cast<char>(atom.element));
    std::ranges::sort(elements);
    return elements;
}

const std::string& neutral_form(Structure fragment, Searcher& searcher) {
    fragment.marks.clear();
    neutralize(fragment, searcher);
    merge_tautomers(fragment, searcher);
    return searcher.form(fragment);
}

RoleTable make_table(Searcher& searcher) {
    RoleTable table;
    const auto add = [&](std::span<const Entry> entries, Role role) {
        for (const Entry& entry : entries) {
            const Identity identity(read_smiles(entry.smiles).value());
            list_fragment(table, identity.written(), role, searcher);
        }
    };
    add(solvents, Role::solvent);
    add(ions, Role::ion);
    add(partners, Role::partner);
    return table;
}

// Made on first use and kept for good. No lock guards that, since a fork could inherit it closed.
const RoleTable& listed() {
    static std::atomic<const RoleTable*> made;
    if (!made) {
        const Options unlimited;
        const Deadline deadline(unlimited);
        Canonizer canonizer;
        const Rules any{1};  // the entries are spelled so that all revisions agree on them
        Searcher searcher(canonizer, unlimited, any);
        auto table = std::make_unique<const RoleTable>(make_table(searcher));
        if (const RoleTable* none = nullptr; made.compare_exchange_strong(none, table.get())) {
            table.release();
        }
    }
    return *made;
}

}  // namespace

void list_fragment(RoleTable& table, const Structure& fragment, Role role, Searcher& searcher) {
    if (Fragments(fragment).count != 1) throw UsageError("It is more than one fragment.");
    table[formula(fragment)][neutral_form(fragment, searcher)] = role;
}

Role listed_role(const Structure& fragment, Searcher& searcher) {
    const std::string elements = formula(fragment);
    for (const RoleTable* table : {&searcher.rules.house, &listed()}) {
        const auto roles = table->find(elements);
        if (roles == table->end()) continue;
        const auto found = roles->second.find(neutral_form(fragment, searcher));
        if (found != roles->second.end()) return found->second;
    }
    return Role::compound;
}

}  // namespace canondb::molecule
