// Whether RDKit's model calls a bond aromatic. The identity asks this of few bonds: those of a lone
// alternating cycle that is no six-ring, and marked double bonds in large rings.
#pragma once

#include "molecule/record.hpp"

namespace canondb::molecule {

class Aromaticity {
  public:
    explicit Aromaticity(const Record& record) : record_(record) {}

    // Throws Declined where only RDKit can tell, and the record cannot ask it.
    bool holds_for_any(std::span<const int> bonds);

  private:
    enum class Answer : char { no, unsure, yes };

    void ask_rdkit();
    void work_out();
    bool rule_out_lone_ring(int bond);

    const Record& record_;
    List<Answer> answers_;
    List<int> electrons_;
};

}  // namespace canondb::molecule
