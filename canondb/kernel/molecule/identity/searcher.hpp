// The searches that the steps of the identity need. They always run with the default options, so
// a caller's choice of search cannot change what a molecule is.
#pragma once

#include "canonizer.hpp"
#include "molecule/identity/encoding.hpp"
#include "molecule/identity/rules.hpp"

namespace canondb::molecule {

class Searcher {
  public:
    Searcher(Canonizer& canonizer, const Options& options, const Rules& given)
        : rules(given), canonizer_(canonizer), options_(options) {}

    // A form is valid until the next call.
    const std::string& form(const Structure& structure, std::span<const Mark> marks,
                            bool pin_groups) {
        check_time();
        encode(structure, marks, pin_groups, graph);
        return form_of_graph();
    }
    const std::string& form(const Structure& structure) {
        return form(structure, structure.marks, false);
    }
    const std::string& form_of_graph() { return canonizer_.canonize(graph, options_); }

    void assign_cells(Structure& structure) {
        encode(structure, {}, false, graph);
        const std::span<const int> cells = canonizer_.equitable_cells(graph, options_);
        for (int atom = 0; atom < structure.size(); ++atom)
            structure.atoms[atom].cell = cells[atom];
    }

    // The vertices in the order of the last form, the atoms first.
    std::span<const int> order() const { return canonizer_.order(); }

    // Each atom's canonical position.
    List<int> positions(const Structure& structure) {
        form(structure);
        List<int> position(structure.size());
        for (int place = 0; place < structure.size(); ++place) {
            position[canonizer_.order()[place]] = place;
        }
        return position;
    }

    const Rules& rules;
    // Filled again for every search, so that its arrays are reused.
    Graph graph;

  private:
    Canonizer& canonizer_;
    const Options& options_;
};

}  // namespace canondb::molecule
