// What the readers and the identity know of the elements. Element 0 is an R-group or a "*".
#pragma once

#include <array>
#include <string_view>

namespace canondb::molecule {

// clang-format off
enum Element : int {
    dummy = 0, H = 1, Li = 3, B = 5, C = 6, N = 7, O = 8, F = 9, Ne = 10, Na = 11, Mg = 12, Al = 13,
    Si = 14, P = 15, S = 16, Cl = 17, K = 19, Ca = 20, Zn = 30, As = 33, Se = 34, Br = 35, Rb = 37,
    Sr = 38, Ag = 47, Te = 52, I = 53, Cs = 55, Ba = 56, last_element = 118
};
// clang-format on

template <class... Options>
constexpr bool is_one_of(int value, Options... options) {
    return ((value == options) || ...);
}

constexpr bool is_chalcogen(int element) { return is_one_of(element, O, S, Se, Te); }
constexpr bool is_halogen(int element) { return is_one_of(element, F, Cl, Br, I); }
bool is_metal(int element);

std::string_view symbol_of(int element);
// Returns 0 unless `symbol` is that of an element.
int element_of(std::string_view symbol);

// RDKit's valence model.
struct Valences {
    int count = 0;  // none for a transition metal, which has no usual valence
    std::array<int, 4> usual{};
    bool open = true;  // whether any higher valence is allowed too

    int highest() const { return usual[count - 1]; }
};
const Valences& valences_of(int element);
int outer_electrons(int element);

}  // namespace canondb::molecule
