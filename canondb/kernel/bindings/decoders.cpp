// The submodule canondb._kernel.decoders. Its stub is canondb/_kernel/decoders.pyi.
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/string_view.h>
#include <nanobind/stl/vector.h>

#include <algorithm>

#include "bindings/support.hpp"
#include "decoders/dimacs.hpp"
#include "decoders/form_set.hpp"
#include "decoders/graph6.hpp"
#include "decoders/graph6_block.hpp"
#include "decoders/json_scanner.hpp"
#include "decoders/molecule_text.hpp"
#include "errors.hpp"

namespace canondb {
namespace {

using namespace nb::literals;

std::string_view view(const nb::bytes& bytes) { return {bytes.c_str(), bytes.size()}; }

template <void (*decode)(std::string_view, Graph&)>
Graph decoded(std::string_view text) {
    Graph graph;
    decode(text, graph);
    return graph;
}

// A line that fails gets its error in place of a form, and the batch goes on.
nb::list graph6_forms(const std::vector<std::string>& lines, const Options& options) {
    struct Result {
        std::string text;
        const char* error = nullptr;
    };
    std::vector<Result> results(lines.size());
    {
        const WithoutGil unlocked;
        BorrowedCanonizer borrowed;
        Graph graph;
        for (size_t i = 0; i < lines.size(); ++i) {
            try {
                decode_graph6(lines[i], graph);
                results[i].text = borrowed(graph).canonize(graph, options);
            } catch (const TimeLimitError& error) {
                results[i] = {error.what(), "TimeLimitError"};
            } catch (const LimitError& error) {
                results[i] = {error.what(), "LimitError"};
            } catch (const ItemError& error) {
                results[i] = {error.what(), "ItemError"};
            }
        }
    }
    const nb::module_ errors = nb::module_::import_("canondb.errors");
    nb::list out;
    for (const auto& [text, error] : results) {
        out.append(error ? errors.attr(error)(text) : nb::object(to_bytes(text)));
    }
    return out;
}

nb::bytes offer_forms(FormSet& seen, const nb::list& forms) {
    std::string outcomes;
    for (nb::handle item : forms) {
        const auto form = nb::cast<nb::bytes>(item);
        outcomes += static_cast<char>(seen.insert(view(form), seen.hash(view(form))));
    }
    return to_bytes(outcomes);
}

nb::str to_str(std::string_view text) { return nb::str(text.data(), text.size()); }

nb::object text_or_none(std::string_view text) {
    return text.empty() ? nb::none() : nb::object(to_str(text));
}

// Returns the lines, their SMILES and their names. A line that is declined has None for both.
nb::tuple smiles_lines(std::string_view text) {
    nb::list lines, structures, names;
    for (size_t end; (end = text.find('\n')) != text.npos; text.remove_prefix(end + 1)) {
        const SmilesLine parts = cut_smiles_line(text.substr(0, end)).value_or(SmilesLine{});
        lines.append(to_str(text.substr(0, end)));
        structures.append(text_or_none(parts.smiles));
        names.append(text_or_none(parts.name));
    }
    return nb::make_tuple(lines, structures, names);
}

// Returns the records, their mol blocks, titles and fields, and the text after the last separator.
// A record that is declined has None for a mol block.
nb::tuple sdf_records(std::string_view text) {
    nb::list records, blocks, titles, data;
    SdfRecord parts;
    while (const auto record = take_sdf_record(text)) {
        nb::dict fields;
        bool tidy = cut_sdf_record(*record, parts);
        if (tidy) {
            for (const auto& [title, value] : parts.fields) fields[to_str(title)] = to_str(value);
            tidy = fields.size() == parts.fields.size();
        }
        records.append(to_str(*record));
        blocks.append(text_or_none(tidy ? parts.block : ""));
        titles.append(text_or_none(tidy ? parts.title : ""));
        data.append(fields.size() ? nb::object(fields) : nb::none());
    }
    return nb::make_tuple(records, blocks, titles, data, to_str(text));
}

// Several times faster than str.count, which would otherwise dominate the reading of SDF.
size_t count_lines(std::string_view text) {
    size_t lines = 0;
    for (; !text.empty(); text.remove_prefix(std::min<size_t>(text.size(), 240))) {
        uint8_t found = 0;  // Narrow, so that the loop is vectorized well.
        for (char character : text.substr(0, 240)) found += character == '\n';
        lines += found;
    }
    return lines;
}

void bind_deduplication(nb::module_& module) {
    nb::class_<FormSet>(module, "FormSet")
        .def(nb::init<size_t, int>(), "memory"_a, "hash_bits"_a = 64)
        .def("offer", offer_forms, "forms"_a)
        .def("__len__", &FormSet::size)
        .def_prop_ro("memory_used", &FormSet::memory_used);
    nb::class_<Graph6Block>(module, "Graph6Block")
        .def(
            "__init__",
            [](Graph6Block* self, std::string lines, const Options& options) {
                const WithoutGil unlocked;
                Canonizer canonizer;
                new (self) Graph6Block(std::move(lines), canonizer, options);
            },
            "lines"_a, "options"_a)
        .def(
            "offer",
            [](const Graph6Block& block, FormSet& seen) { return to_bytes(block.offer(seen)); },
            "seen"_a)
        .def(
            "added_lines",
            [](const Graph6Block& block, const nb::bytes& outcomes) {
                return block.added_lines(view(outcomes));
            },
            "outcomes"_a)
        .def(
            "form",
            [](const Graph6Block& block, size_t line) {
                if (line >= block.size()) throw nb::index_error();
                return to_bytes(block.form(line));
            },
            "line"_a);
    module.def("has_only_small_graphs", has_only_small_graphs, "text"_a);
}

void bind_json(nb::module_& module) {
    module.def(
        "json_shape",
        [](std::string_view text) {
            const JsonShape shape = json_shape(text);
            return std::pair(shape.depth, shape.values);
        },
        "text"_a);
    nb::class_<JsonScanner>(module, "JsonScanner")
        .def(nb::init<>())
        .def("feed", &JsonScanner::feed, "piece"_a)
        .def_prop_ro("stray", &JsonScanner::stray)
        .def_prop_ro("in_array", &JsonScanner::in_array);
}

}  // namespace

void bind_decoders(nb::module_& module) {
    module.def("graph6", decoded<decode_graph6>, "line"_a);
    module.def("dimacs", decoded<decode_dimacs>, "text"_a);
    module.def("graph6_forms", graph6_forms, "lines"_a, "options"_a);
    module.def("smiles_lines", smiles_lines, "text"_a);
    module.def("sdf_records", sdf_records, "text"_a);
    module.def("count_lines", count_lines, "text"_a);
    bind_deduplication(module);
    bind_json(module);
}

}  // namespace canondb
