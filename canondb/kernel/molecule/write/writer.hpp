// The standardized structure: a molecule at a level, as a text that depends on its form alone.
//
// A text is only a draft until it has been read back to the same form. So whatever a CXSMILES
// cannot state, or a reader takes in another way, costs a text and never gives a wrong one.
#pragma once

#include "molecule/identity/identity.hpp"

namespace canondb::molecule {

class Writer {
  public:
    // The first draft is the most natural, and it nearly always reads back.
    static constexpr int drafts = 11;

    Writer(Identity& identity, int level, Searcher& searcher);

    std::string draft(int number) const;
    // False also where only RDKit can read the text.
    bool reads_back(std::string_view text);

  private:
    const int level_;
    Searcher& searcher_;
    std::string form_;
    Structure structure_;
};

}  // namespace canondb::molecule
