// The lines of a V2000 table that only say how to show it: the names of atoms, and superatoms and
// multiple groups whose atoms the table lists.
#pragma once

#include <map>

#include "molecule/read/scanner.hpp"
#include "molecule/record.hpp"

namespace canondb::molecule {

class Display {
  public:
    explicit Display(const Record& record) : record_(record) {}

    // Returns false for any other line, and for one that RDKit might refuse. Some take two lines.
    bool read(std::string_view line, Scanner& in);
    // Whether, of all that was read, nothing stands for atoms that the table lacks.
    bool is_idle() const;

  private:
    struct SGroup {
        bool is_superatom;
        int element = dummy;  // whose symbol its label is
        List<int> atoms = {}, bonds = {};
    };

    bool read_name(std::string_view line, std::string_view name);
    bool read_types(std::string_view line);
    bool read_members(std::string_view line, SGroup& group);
    SGroup* group_at(std::string_view line, size_t start);

    const Record& record_;
    List<char> is_named_;
    std::map<int, SGroup> groups_;
};

}  // namespace canondb::molecule
