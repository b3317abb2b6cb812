// The "@" that states the mark of a centre or an allene.
#pragma once

#include "molecule/write/layout.hpp"

namespace canondb::molecule {

// The atom that stands for a mark in a text: its centre, or the middle of an allene.
int holder_of(const Structure& structure, const Mark& mark);

// Such as "@@" or "@TB7". Empty for the shapes that bonds state.
std::string tag_of(const Structure& structure, const Layout& layout, const Mark& mark);

}  // namespace canondb::molecule
