// The submodule canondb._kernel.decoders. Its stub is canondb/_kernel/decoders.pyi.
#include <nanobind/ndarray.h>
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
#include "decoders/numbers.hpp"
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

// Returns the number of each record's first, as packed integers. A record without a form is None.
nb::bytes first_records(FormSet& seen, const nb::list& forms, int64_t start) {
    std::vector<int64_t> firsts;
    for (nb::handle item : forms) {
        int64_t first = FormSet::no_form;
        if (!item.is_none()) {
            const auto form = nb::cast<nb::bytes>(item);
            first = seen.insert(view(form), seen.hash(view(form)), start);
        }
        firsts.push_back(first);
        ++start;
    }
    return nb::bytes(firsts.data(), firsts.size() * sizeof(int64_t));
}

nb::str to_str(std::string_view text) { return nb::str(text.data(), text.size()); }

nb::object text_or_none(std::string_view text) {
    return text.empty() ? nb::none() : nb::object(to_str(text));
}

nb::object dict_or_none(const nb::dict& fields) {
    return fields.size() ? nb::object(fields) : nb::none();
}

// Returns the lines, their SMILES, names and data, and the indices of the lines that are declined.
nb::tuple smiles_lines(std::string_view text, size_t longest) {
    nb::list lines, structures, names, data, declined;
    std::vector<std::string_view> parts;
    std::vector<nb::str> titles;
    for (size_t end; (end = text.find('\n')) != text.npos; text.remove_prefix(end + 1)) {
        if (end > longest || !cut_smiles_line(text.substr(0, end), parts)) {
            declined.append(lines.size());
            parts.assign(2, {});
        }
        nb::object fields = nb::none();
        for (size_t i = 2; i < parts.size(); ++i) {
            if (titles.size() + 2 == i) titles.push_back(to_str("column " + std::to_string(i + 1)));
            if (parts[i].empty()) continue;
            if (fields.is_none()) fields = nb::dict();
            fields[titles[i - 2]] = to_str(parts[i]);
        }
        lines.append(to_str(text.substr(0, end)));
        structures.append(to_str(parts[0]));
        names.append(text_or_none(parts[1]));
        data.append(fields);
    }
    return nb::make_tuple(lines, structures, names, data, declined);
}

// Returns the lines, their cells, and the indices of the lines that are declined, which have none.
nb::tuple table_rows(std::string_view text, char delimiter) {
    nb::list lines, rows, declined;
    std::vector<std::string_view> cells;
    for (size_t end; (end = text.find('\n')) != text.npos; text.remove_prefix(end + 1)) {
        if (!cut_row(text.substr(0, end), delimiter, cells)) {
            declined.append(lines.size());
            cells.clear();
        }
        nb::list row;
        for (std::string_view cell : cells) row.append(to_str(cell));
        lines.append(to_str(text.substr(0, end)));
        rows.append(row);
    }
    return nb::make_tuple(lines, rows, declined);
}

// Returns the SMILES, names and data of rows of text cells, and the indices of those declined.
// A name is the first of the cells `named` that is filled. All but the first of these are data too.
nb::tuple row_records(const nb::list& rows, const std::vector<nb::str>& titles, size_t structure,
                      const std::vector<size_t>& named, size_t longest) {
    nb::list structures, names, data, declined;
    for (nb::handle item : rows) {
        const auto row = nb::cast<nb::list>(item);
        const auto text = [&](size_t i) { return nb::cast<std::string_view>(row[i]); };
        const auto filled = [&](size_t i) { return i < row.size() && !text(i).empty(); };
        const bool plain = row.size() <= titles.size() && structure < row.size() &&
                           text(structure).size() <= longest &&
                           is_spelled_as_smiles(text(structure)) && !text(0).starts_with('#') &&
                           !text(0).starts_with('/');
        if (!plain) declined.append(structures.size());
        nb::dict fields;
        for (size_t i = 0; plain && i < row.size(); ++i) {
            if (i == structure || (!named.empty() && i == named[0]) || !filled(i)) continue;
            fields[titles[i]] = row[i];
        }
        const auto name = std::ranges::find_if(named, filled);
        structures.append(plain ? nb::object(row[structure]) : nb::none());
        names.append(name == named.end() ? nb::none() : nb::object(row[*name]));
        data.append(dict_or_none(fields));
    }
    return nb::make_tuple(structures, names, data, declined);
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
        data.append(dict_or_none(fields));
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

template <class T>
using Column = nb::ndarray<const T, nb::ndim<1>, nb::c_contig, nb::device::cpu>;

// Returns the number of distinct values, their table and the bytes of their ranks, or None.
nb::object ranked_numbers(const Column<double>& values, const Column<int64_t>& order) {
    LabelTable table;
    std::vector<int> ranks(values.size());
    if (!rank_numbers({values.data(), values.size()}, {order.data(), order.size()}, ranks, table)) {
        return nb::none();
    }
    const nb::bytes packed(ranks.data(), ranks.size() * sizeof(int));
    return nb::make_tuple(table.count, to_bytes(table.bytes), packed);
}

void bind_deduplication(nb::module_& module) {
    nb::class_<FormSet>(module, "FormSet")
        .def(nb::init<size_t, int>(), "memory"_a, "hash_bits"_a = 64)
        .def("firsts", first_records, "forms"_a, "start"_a)
        .def_prop_ro("is_full", &FormSet::is_full)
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
            [](const Graph6Block& block, FormSet& seen, int64_t start) {
                return to_bytes(block.offer(seen, start));
            },
            "seen"_a, "start"_a)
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
    module.def("smiles_lines", smiles_lines, "text"_a, "longest"_a);
    module.def("table_rows", table_rows, "text"_a, "delimiter"_a);
    module.def("row_records", row_records, "rows"_a, "titles"_a, "structure"_a, "named"_a,
               "longest"_a);
    module.def("sdf_records", sdf_records, "text"_a);
    module.def("rank_numbers", ranked_numbers, "values"_a, "order"_a);
    module.def("count_lines", count_lines, "text"_a);
    bind_deduplication(module);
    bind_json(module);
}

}  // namespace canondb
