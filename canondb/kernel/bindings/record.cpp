// The molecule record as chem/ fills it in, behind checked arguments.
#include "molecule/record.hpp"

#include <nanobind/stl/array.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "bindings/support.hpp"
#include "molecule/identity/perception.hpp"
#include "molecule/read/pickle.hpp"
#include "molecule/read/valence.hpp"

namespace canondb {
namespace {

using namespace molecule;
using namespace nb::literals;

using AtomRow = std::tuple<int, int, int, int, int, int, int, int>;
using BondRow = std::tuple<int, int, int, int, int, std::vector<int>>;

void require(bool condition, const char* what) {
    if (!condition) throw nb::value_error(what);
}

int checked_atom(const Record& record, int atom) {
    require(atom >= 0 && atom < size_of(record.atoms), "no such atom");
    return atom;
}

void make_record(Record* self, const std::vector<AtomRow>& atoms, const std::vector<BondRow>& bonds,
                 bool is_smiles, bool is_drawn, bool is_racemic) {
    Record record;
    record.is_smiles = is_smiles, record.is_drawn = is_drawn, record.is_racemic = is_racemic;
    for (const auto& [element, charge, isotope, hydrogens, radicals, map, tag, arrangement] :
         atoms) {
        require(element >= 0 && element <= last_element && hydrogens >= 0 && isotope >= 0,
                "no such atom");
        record.atoms.push_back({element, charge, isotope, hydrogens, radicals, map, Tag(tag)});
        record.atoms.back().arrangement = arrangement;
    }
    for (const auto& [begin, end, order, direction, stereo, references] : bonds) {
        require(checked_atom(record, begin) != checked_atom(record, end), "a bond needs two atoms");
        record.bonds.push_back(
            {begin, end, order, order, Direction(direction), BondStereo(stereo)});
        if (references.size() == 2) record.bonds.back().references = {references[0], references[1]};
    }
    require(link_atoms(record), "a record needs atoms, and at most one bond between two of them");
    new (self) Record(std::move(record));
}

void set_kekule(Record& record, const std::vector<std::pair<int, int>>& orders) {
    for (const auto& [bond, order] : orders) record.bonds.at(bond).kekule = order;
}

bool match_kekule(Record& record, const std::vector<int>& unsaturated) {
    List<char> flags(record.atoms.size());
    for (const int atom : unsaturated) flags[checked_atom(record, atom)] = true;
    return place_double_bonds(record, flags);
}

void set_points(Record& record, const std::vector<std::array<double, 3>>& points, bool is_3d) {
    require(points.size() == record.atoms.size(), "each atom needs one point");
    record.points.clear();
    for (const auto& [x, y, z] : points) record.points.push_back({x, y, z});
    record.is_3d = is_3d;
}

void set_spelling(Record& record,
                  const std::vector<std::pair<std::string, std::vector<int>>>& atoms) {
    require(atoms.size() == record.atoms.size(), "each atom needs one spelling");
    record.spelling.clear();
    for (const auto& [text, neighbours] : atoms) {
        for (const int other : neighbours)
            require(other >= -1 && other < size_of(atoms), "no such atom");
        record.atoms[record.spelling.size()].has_ring_digit = text.ends_with('%');
        record.spelling.push_back({text, neighbours});
    }
}

void add_note(Record& record, int atom, const std::string& name, const std::string& attachment) {
    require(record.notes.empty() || record.notes.back().atom < atom,
            "notes come in the atoms' order");
    record.notes.push_back({checked_atom(record, atom), name, attachment});
}

void add_set(Record& record, const std::vector<std::string>& label, const std::vector<int>& members,
             int anchor) {
    AtomSet set{{label.begin(), label.end()}, {}, anchor < 0 ? -1 : checked_atom(record, anchor)};
    for (const int atom : members) set.members.push_back(checked_atom(record, atom));
    std::ranges::sort(set.members);
    set.members.erase(std::unique(set.members.begin(), set.members.end()), set.members.end());
    record.sets.push_back(std::move(set));
}

void add_group(Record& record, const std::string& kind, int number, const std::vector<int>& atoms,
               const std::vector<int>& bonds) {
    const molecule::Group group = make_group(kind == "or", number);
    for (const int atom : atoms) {
        WrittenAtom& member = record.atoms[checked_atom(record, atom)];
        if (kind == "absolute") member.absolute = true;
        if (kind != "absolute") member.group = group;
    }
    if (kind == "absolute") return;
    for (const int bond : bonds) record.bonds.at(bond).group = group;
}

std::vector<std::tuple<int, std::vector<int>, bool>> marks_of(Record record) {
    std::vector<std::tuple<int, std::vector<int>, bool>> found;
    for (const Mark& mark : read_marks(record)) {
        found.emplace_back(int(mark.shape), std::vector(mark.all().begin(), mark.all().end()),
                           mark.group == flag_group);
    }
    return found;
}

}  // namespace

void bind_record(nb::module_& module) {
    nb::class_<Record>(module, "Record")
        .def("__init__", make_record, "atoms"_a, "bonds"_a, "is_smiles"_a, "is_drawn"_a,
             "is_racemic"_a = false)
        .def("marks", marks_of)
        .def("set_kekule", set_kekule, "orders"_a)
        .def("match_kekule", match_kekule, "unsaturated"_a)
        .def("set_points", set_points, "points"_a, "is_3d"_a)
        .def("set_spelling", set_spelling, "atoms"_a)
        .def("add_note", add_note, "atom"_a, "name"_a, "attachment"_a)
        .def("add_set", add_set, "label"_a, "members"_a, "anchor"_a = -1)
        .def("add_group", add_group, "kind"_a, "number"_a, "atoms"_a, "bonds"_a);
    module.def(
        "read_pickle",
        [](const nb::bytes& data) { return read_pickle({data.c_str(), data.size()}); }, "data"_a);
}

}  // namespace canondb
