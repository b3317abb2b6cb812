// From molecules and their texts to standardized SMILES.
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/string_view.h>
#include <nanobind/stl/vector.h>

#include "bindings/support.hpp"
#include "bindings/texts.hpp"
#include "errors.hpp"
#include "molecule/write/writer.hpp"

namespace canondb {
namespace {

using namespace molecule;
using namespace nb::literals;

std::vector<std::string> drafts(const Identity& shared, int level, const Options& options,
                                const Rules& rules) {
    // Without the GIL, two threads must not settle one structure.
    Identity identity = shared;
    const WithoutGil unlocked;
    const Deadline deadline(options);
    BorrowedCanonizer borrowed;
    Searcher searcher(borrowed(Graph{}), options, rules);
    Writer writer(identity, level, searcher);
    std::vector<std::string> texts;
    for (int number = 0; number < Writer::drafts; ++number) {
        std::string text = writer.draft(number);
        if (std::ranges::count(texts, text)) continue;
        if (writer.reads_back(texts.emplace_back(std::move(text)))) break;
    }
    return texts;
}

std::optional<std::string> first_draft(std::optional<Record> record, int level,
                                       Searcher& searcher) {
    if (!record) return std::nullopt;
    Identity identity(std::move(*record));
    Writer writer(identity, level, searcher);
    std::string text = writer.draft(0);
    return writer.reads_back(text) ? std::optional(std::move(text)) : std::nullopt;
}

std::pair<std::vector<std::optional<std::string>>, std::vector<int>> standardize(
    const nb::sequence& texts, std::string_view syntax, int level, const Options& options,
    const Rules& rules) {
    // A tuple keeps the strings alive, whatever another thread does to the caller's list.
    const nb::tuple held(texts);
    List<std::string_view> views;
    for (const nb::handle text : held) views.push_back(view_of(text));
    const WithoutGil unlocked;
    const Read read = reader_of(syntax);
    BorrowedCanonizer borrowed;
    Searcher searcher(borrowed(Graph{}), options, rules);
    std::vector<std::optional<std::string>> written(views.size());
    std::vector<int> left;
    for (int index = 0; index < size_of(views); ++index) {
        try {
            const Deadline deadline(options);
            written[index] = first_draft(read(views[index]), level, searcher);
        } catch (const Declined&) {
        } catch (const LimitError&) {
            continue;
        }
        if (!written[index]) left.push_back(index);
    }
    return {std::move(written), std::move(left)};
}

}  // namespace

void bind_writing(nb::module_& module) {
    nb::class_<Identity>(module, "Identity")
        .def("drafts", drafts, "level"_a, "options"_a, "rules"_a);
    module.def("standardize", standardize, "texts"_a, "syntax"_a, "level"_a, "options"_a,
               "rules"_a);
}

}  // namespace canondb
