#include "molecule/elements.hpp"

#include <algorithm>
#include <initializer_list>

namespace canondb::molecule {
namespace {

constexpr std::array<std::string_view, last_element + 1> symbols{
    "*",  "H",  "He", "Li", "Be", "B",  "C",  "N",  "O",  "F",  "Ne", "Na", "Mg", "Al", "Si",
    "P",  "S",  "Cl", "Ar", "K",  "Ca", "Sc", "Ti", "V",  "Cr", "Mn", "Fe", "Co", "Ni", "Cu",
    "Zn", "Ga", "Ge", "As", "Se", "Br", "Kr", "Rb", "Sr", "Y",  "Zr", "Nb", "Mo", "Tc", "Ru",
    "Rh", "Pd", "Ag", "Cd", "In", "Sn", "Sb", "Te", "I",  "Xe", "Cs", "Ba", "La", "Ce", "Pr",
    "Nd", "Pm", "Sm", "Eu", "Gd", "Tb", "Dy", "Ho", "Er", "Tm", "Yb", "Lu", "Hf", "Ta", "W",
    "Re", "Os", "Ir", "Pt", "Au", "Hg", "Tl", "Pb", "Bi", "Po", "At", "Rn", "Fr", "Ra", "Ac",
    "Th", "Pa", "U",  "Np", "Pu", "Am", "Cm", "Bk", "Cf", "Es", "Fm", "Md", "No", "Lr", "Rf",
    "Db", "Sg", "Bh", "Hs", "Mt", "Ds", "Rg", "Cn", "Nh", "Fl", "Mc", "Lv", "Ts", "Og"};

constexpr std::array<char, last_element + 1> outer{
    0, 1, 2,  1,  2,  3,  4,  5,  6, 7, 8, 1, 2, 3, 4, 5, 6, 7, 8,  1,  2,  3,  4,  5,
    6, 7, 8,  9,  10, 11, 2,  3,  4, 5, 6, 7, 8, 1, 2, 3, 4, 5, 6,  7,  8,  9,  10, 11,
    2, 3, 4,  5,  6,  7,  8,  1,  2, 3, 4, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15,
    4, 5, 6,  7,  8,  9,  10, 11, 2, 3, 4, 5, 6, 7, 8, 1, 2, 3, 4,  3,  4,  5,  6,  7,
    8, 9, 10, 11, 12, 13, 14, 15, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2,  2,  2,  2,  2};

// By the first letter of a symbol, and its second letter or none.
constexpr auto by_letters = [] {
    std::array<std::array<char, 27>, 26> table{};
    for (int element = 1; element <= last_element; ++element) {
        const std::string_view symbol = symbols[element];
        table[symbol[0] - 'A'][symbol.size() == 1 ? 26 : symbol[1] - 'a'] = char(element);
    }
    return table;
}();

constexpr auto valences = [] {
    std::array<Valences, last_element + 1> table{};
    const auto set = [&](Valences these, std::initializer_list<int> elements) {
        for (const int element : elements) table[element] = these;
    };
    set({1, {0}, false}, {2, Ne, 18, 36, 86});
    set({1, {1}, false}, {H, F, Cl, Br, Cs, 87});
    set({1, {1}, true}, {Li, Na, K, Rb});
    set({1, {2}, false}, {4, O});
    set({1, {2}, true}, {Mg, Ca, Sr, Ba, 88});
    set({1, {3}, false}, {B, N, Al, 31, 49});
    set({1, {4}, false}, {C, Si, 32});
    set({2, {2, 4}, false}, {50, 82});
    set({2, {3, 5}, false}, {P, As, 51, 83});
    set({3, {2, 4, 6}, false}, {S, Se, Te, 84});
    set({3, {1, 3, 5}, false}, {I, 85});
    set({4, {0, 2, 4, 6}, false}, {54});
    return table;
}();

}  // namespace

bool is_metal(int element) {
    const bool is_noble_gas = is_one_of(element, 2, Ne, 18, 36, 54, 86);
    return !(is_one_of(element, dummy, H, B, C, N, Si, P, As, 85) || is_chalcogen(element) ||
             is_halogen(element) || is_noble_gas);
}

std::string_view symbol_of(int element) { return symbols[element]; }

int element_of(std::string_view symbol) {
    if (symbol.empty() || symbol.size() > 2 || symbol[0] < 'A' || symbol[0] > 'Z') return 0;
    if (symbol.size() == 1) return by_letters[symbol[0] - 'A'][26];
    return symbol[1] < 'a' || symbol[1] > 'z' ? 0 : by_letters[symbol[0] - 'A'][symbol[1] - 'a'];
}

const Valences& valences_of(int element) {
    // A high charge can make an atom's neighbour in the periodic table one that does not exist.
    return valences[element < 0 || element > last_element ? dummy : element];
}

int outer_electrons(int element) { return outer[element]; }

}  // namespace canondb::molecule
