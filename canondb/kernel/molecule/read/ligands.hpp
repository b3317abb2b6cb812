// A quick guess at which atoms are stereocentres. It decides only who is warned, never a key.
#pragma once

#include "molecule/record.hpp"

namespace canondb::molecule {

class Ligands {
  public:
    explicit Ligands(const Record& record) : record_(record) {}

    // False where two ligands look alike, unless a ring joins them: that may be cis or trans.
    bool differ(int atom);

  private:
    void colour();

    const Record& record_;
    List<uint64_t> colours_;
};

}  // namespace canondb::molecule
