// From texts, and from the records of chem/, to the forms and graphs of molecules.
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/string_view.h>
#include <nanobind/stl/vector.h>

#include "bindings/support.hpp"
#include "bindings/texts.hpp"
#include "digest.hpp"
#include "errors.hpp"
#include "molecule/identity/identity.hpp"
#include "molecule/identity/salts.hpp"

namespace canondb {
namespace {

using namespace molecule;
using namespace nb::literals;
using AtomPairs = std::vector<std::pair<int, int>>;

// A molecule that has been read.
class Molecule {
  public:
    explicit Molecule(Record record)
        : size(size_of(record.atoms)),
          hydrogens(find_hydrogens(record)),
          identity_(std::move(record)) {}

    nb::bytes form(int level, const Options& options, const Rules& rules) {
        std::string form;
        encode(level, options, rules, nullptr,
               [&](Searcher& searcher) { form = searcher.form_of_graph(); });
        return to_bytes(form);
    }

    std::pair<Graph, std::vector<int>> graph(int level, const Options& options,
                                             const Rules& rules) {
        std::pair<Graph, std::vector<int>> result;
        encode(level, options, rules, &result.second,
               [&](Searcher& searcher) { result.first = std::move(searcher.graph); });
        return result;
    }

    const Identity& identity() const { return identity_; }
    const Structure& written() const { return identity_.written(); }
    std::vector<std::string> warnings() const { return identity_.warnings(); }

    const int size;
    const AtomPairs hydrogens;

  private:
    static AtomPairs find_hydrogens(const Record& record) {
        AtomPairs pairs;
        for (int atom = 0; atom < record.skeleton.size(); ++atom) {
            if (record.atoms[atom].element != H) continue;
            for (const Link link : record.skeleton.links(atom)) pairs.emplace_back(atom, link.atom);
        }
        return pairs;
    }

    template <class Use>
    void encode(int level, const Options& options, const Rules& rules, std::vector<int>* atoms,
                Use use) {
        // Without the GIL, two threads must not settle one structure.
        Identity identity = identity_;
        {
            const WithoutGil unlocked;
            const Deadline deadline(options);
            BorrowedCanonizer borrowed;
            Searcher searcher(borrowed(Graph{}), options, rules);
            identity.encode_level(level, searcher, atoms);
            use(searcher);
        }
        identity_ = std::move(identity);
    }

    Identity identity_;
};

std::optional<Molecule> read(const nb::str& text, std::string_view syntax, const Options& options) {
    const std::string_view view = view_of(text);
    const WithoutGil unlocked;
    const Deadline deadline(options);
    try {
        if (std::optional<Record> record = reader_of(syntax)(view))
            return Molecule(std::move(*record));
    } catch (const Declined&) {
    }
    return std::nullopt;
}

void adopt(Molecule* self, Record record, std::vector<std::string> warnings,
           const nb::callable& aromatic_bonds, const Options& options) {
    record.warnings = std::move(warnings);
    record.aromatic_bonds = [&] { return nb::cast<AtomPairs>(aromatic_bonds()); };
    const Deadline deadline(options);
    new (self) Molecule(std::move(record));
}

void add_salt(Rules& rules, const Molecule& molecule, bool is_solvent, const Options& options) {
    const Deadline deadline(options);
    BorrowedCanonizer borrowed;
    Searcher searcher(borrowed(Graph{}), options, rules);
    list_fragment(rules.house, molecule.written(), is_solvent ? Role::solvent : Role::ion,
                  searcher);
}

// The outcome of a batch, gathered without the GIL.
class Outcomes {
  public:
    Outcomes(const std::vector<int>& levels, const Options& options, const Rules& rules)
        : levels_(levels), options_(options), searcher_(borrowed_(Graph{}), options, rules) {}

    void add(Read read, std::string_view text) {
        const size_t before = ends_.size();
        try {
            const Deadline deadline(options_);
            if (std::optional<Record> record = read(text)) {
                add_forms(Identity(std::move(*record)));
            } else {
                declined_.push_back(count_);
            }
        } catch (const Declined&) {
            declined_.push_back(count_);
        } catch (const TimeLimitError& error) {
            late_.emplace_back(count_, error.what());
        } catch (const LimitError&) {
            declined_.push_back(count_);  // on its own, it raises this again
        }
        ++count_;
        if (ends_.size() == before + levels_.size()) return;
        // A record has a form at every level or at none, and an empty entry stands for none.
        ends_.resize(before);
        bytes_.resize(before ? ends_.back() : 0);
        ends_.resize(before + levels_.size(), bytes_.size());
    }

    nb::tuple to_python() const {
        nb::list forms, digests;
        for (size_t level = 0; level < levels_.size(); ++level) {
            const nb::object form_list = nb::steal(PyList_New(count_));
            const nb::object digest_list = nb::steal(PyList_New(count_));
            if (!form_list.is_valid() || !digest_list.is_valid()) throw nb::python_error();
            for (int index = 0; index < count_; ++index) {
                const size_t at = index * levels_.size() + level, start = at ? ends_[at - 1] : 0;
                const std::string_view both =
                    std::string_view(bytes_).substr(start, ends_[at] - start);
                const auto part = [&](size_t from, size_t size) {
                    return (both.empty() ? nb::none()
                                         : nb::object(to_bytes(both.substr(from, size))))
                        .release()
                        .ptr();
                };
                PyList_SET_ITEM(digest_list.ptr(), index, part(0, sizeof(Digest)));
                PyList_SET_ITEM(form_list.ptr(), index, part(sizeof(Digest), both.npos));
            }
            forms.append(form_list);
            digests.append(digest_list);
        }
        return nb::make_tuple(forms, digests, warnings_, late_, declined_);
    }

  private:
    void add_forms(Identity identity) {
        for (const int level : levels_) {
            identity.encode_level(level, searcher_);
            const std::string& form = searcher_.form_of_graph();
            bytes_.append(digest_of(form).data(), sizeof(Digest)).append(form);
            ends_.push_back(bytes_.size());
        }
        if (auto warnings = identity.warnings(); !warnings.empty()) {
            warnings_.emplace_back(count_, std::move(warnings));
        }
    }

    const std::vector<int>& levels_;
    const Options& options_;
    BorrowedCanonizer borrowed_;
    Searcher searcher_;
    int count_ = 0;
    // For each record and level, a digest and then a form.
    std::string bytes_;
    std::vector<size_t> ends_;
    std::vector<std::pair<int, std::vector<std::string>>> warnings_;
    std::vector<std::pair<int, std::string>> late_;
    std::vector<int> declined_;
};

nb::tuple identify(const nb::sequence& texts, std::string_view syntax,
                   const std::vector<int>& levels, const Options& options, const Rules& rules) {
    // A tuple keeps the strings alive, whatever another thread does to the caller's list.
    const nb::tuple held(texts);
    List<std::string_view> views;
    views.reserve(held.size());
    for (const nb::handle text : held) views.push_back(view_of(text));
    Outcomes outcomes(levels, options, rules);
    {
        const WithoutGil unlocked;
        const Read read = reader_of(syntax);
        for (const std::string_view text : views) outcomes.add(read, text);
    }
    return outcomes.to_python();
}

}  // namespace

void bind_molecule(nb::module_& module) {
    bind_record(module);
    bind_writing(module);
    module.attr("MAX_ATOMS") = max_atoms;
    nb::class_<Molecule>(module, "Molecule")
        .def("__init__", adopt, "record"_a, "warnings"_a, "aromatic_bonds"_a, "options"_a)
        .def("form", &Molecule::form, "level"_a, "options"_a, "rules"_a)
        .def("graph", &Molecule::graph, "level"_a, "options"_a, "rules"_a)
        .def_prop_ro("identity", &Molecule::identity)
        .def_prop_ro("warnings", &Molecule::warnings)
        .def_ro("size", &Molecule::size)
        .def_ro("hydrogens", &Molecule::hydrogens);
    nb::class_<Rules>(module, "Rules")
        .def(nb::init<int>(), "revision"_a)
        .def("add_salt", add_salt, "molecule"_a, "is_solvent"_a, "options"_a);
    module.def("read", read, "text"_a, "syntax"_a, "options"_a);
    module.def(
        "reads_smiles", [](const nb::str& text) { return read_smiles(view_of(text)).has_value(); },
        "text"_a);
    module.def(
        "flags_of_wedges",
        [](const nb::sequence& texts) {
            std::pair<bool, bool> seen;
            for (const nb::handle text : texts) {
                if (const auto flag = flag_of_wedges(view_of(text)))
                    (*flag ? seen.second : seen.first) = true;
            }
            return seen;
        },
        "texts"_a);
    module.def("identify", identify, "texts"_a, "syntax"_a, "levels"_a, "options"_a, "rules"_a);
}

}  // namespace canondb
