// From a record to its graph at each level. This file calls the steps in their order.
#pragma once

#include <optional>

#include "molecule/identity/searcher.hpp"

namespace canondb::molecule {

// The coarsenings that a level combines, as bits in the order of COARSER in levels.py.
enum Coarsening {
    parent = 1,
    tautomer = 2,
    wide_tautomer = 4,
    no_isotope = 8,
    no_stereo = 16,
    topology = 32
};

class Identity {
  public:
    // May throw Declined.
    explicit Identity(Record record);

    // The structure with its stereo as written.
    const Structure& written() const { return structure_; }
    // The structure at a level, until the next call. All calls must have the same rules. At
    // "topology" it still has its labels.
    const Structure& at_level(int level, Searcher& searcher);
    // Leaves the graph at a level in the searcher. `atoms` gets the record's indices of the atoms
    // that are its first vertices.
    void encode_level(int level, Searcher& searcher, std::vector<int>* atoms = nullptr);
    // What the record says and the identity leaves out, sorted. Complete after `encode_level`.
    std::vector<std::string> warnings() const;

  private:
    void settle(Searcher& searcher);

    // As written, until `settle` makes it the exact structure.
    Structure structure_;
    Structure coarser_;
    // The record's indices of the centres with a lone pair and a ring digit.
    List<int> disputed_;
    bool is_undecided_, is_settled_ = false;
    std::vector<std::string> warnings_;
};

}  // namespace canondb::molecule
