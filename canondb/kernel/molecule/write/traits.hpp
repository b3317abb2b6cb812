// The parts of an atom's traits, which identity.cpp joins into one label.
#pragma once

#include "molecule/identity/structure.hpp"

namespace canondb::molecule {

struct Traits {
    Traits(const Structure& structure, int atom) {
        if (!structure.atoms[atom].traits) return;
        std::span<const Term> rest = structure.traits[structure.atoms[atom].traits - 1];
        const auto take = [&](const char* word, bool is_word) {
            const bool ends_so =
                rest.size() >= 2 && rest.end()[-2] == word && rest.back().is_word == is_word;
            const Term value = ends_so ? rest.back() : 0;
            if (ends_so) rest = rest.first(rest.size() - 2);
            return value;
        };
        attachment = take("attachment", true).word;
        radicals = take("radical", false).number;
        for (const Term& term : rest) {
            if (term.is_word) name = term.word;
            if (!term.is_word) number = term.number;
        }
    }

    std::string name, attachment;  // the name and the number are those of an R-group
    int number = 0, radicals = 0;
};

}  // namespace canondb::molecule
