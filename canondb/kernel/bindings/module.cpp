// The extension module canondb._kernel. Its stub is canondb/_kernel/__init__.pyi.
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include <optional>

#include "bindings/python_visitor.hpp"
#include "bindings/support.hpp"
#include "errors.hpp"
#include "form.hpp"

namespace canondb {
namespace {

using namespace nb::literals;
using EdgeArray = nb::ndarray<const int32_t, nb::shape<-1, 2>, nb::c_contig, nb::device::cpu>;
// The ranks are a sequence of ints, or the bytes of an array of them.
using Labels = std::tuple<int, nb::bytes, nb::object>;

nb::object error_class(const char* name) {
    return nb::module_::import_("canondb.errors").attr(name);
}

void translate(const std::exception_ptr& pointer, void*) {
    const auto raise = [](const char* name, const std::exception& error) {
        PyErr_SetString(error_class(name).ptr(), error.what());
    };
    try {
        std::rethrow_exception(pointer);
    } catch (const TimeLimitError& error) {
        raise("TimeLimitError", error);
    } catch (const LimitError& error) {
        raise("LimitError", error);
    } catch (const ItemError& error) {
        raise("ItemError", error);
    } catch (const UsageError& error) {
        raise("UsageError", error);
    }
}

void check_signals() {
    const WithGil gil;
    if (PyErr_CheckSignals() != 0) throw nb::python_error();
}

// Reads the common case, a list or tuple of pairs of ints. graph.py converts all others to an
// array.
bool read_pairs(nb::handle pairs, std::vector<Edge>& edges) {
    const auto is_plain = [](PyObject* o) { return PyTuple_CheckExact(o) || PyList_CheckExact(o); };
    if (!is_plain(pairs.ptr())) return false;
    edges.resize(PySequence_Fast_GET_SIZE(pairs.ptr()));
    PyObject** pair = PySequence_Fast_ITEMS(pairs.ptr());
    for (Edge& edge : edges) {
        if (!is_plain(*pair) || PySequence_Fast_GET_SIZE(*pair) != 2) return false;
        PyObject** end = PySequence_Fast_ITEMS(*pair);
        ++pair;
        for (int* vertex : {&edge.from, &edge.to}) {
            if (!PyLong_CheckExact(*end)) return false;
            int overflow = 0;
            const long value = PyLong_AsLongAndOverflow(*end++, &overflow);
            if (overflow || value != static_cast<int>(value)) return false;
            *vertex = static_cast<int>(value);
        }
    }
    return true;
}

std::vector<int> take_labels(std::optional<Labels>& labels, LabelTable& table) {
    if (!labels) return {};
    auto& [count, bytes, ranks] = *labels;
    table = {count, std::string(bytes.c_str(), bytes.size())};
    if (!nb::isinstance<nb::bytes>(ranks)) return nb::cast<std::vector<int>>(ranks);
    const auto packed = nb::borrow<nb::bytes>(ranks);
    const auto* first = static_cast<const int*>(packed.data());
    return {first, first + packed.size() / sizeof(int)};
}

std::optional<Graph> make_graph(int n, nb::handle edges, std::optional<Labels> vertex_labels,
                                std::optional<Labels> edge_labels, bool directed, bool molecule) {
    Graph graph;
    if (!read_pairs(edges, graph.edges)) {
        EdgeArray array;
        if (!nb::try_cast(edges, array, false)) return std::nullopt;
        graph.edges.resize(array.shape(0));
        for (size_t i = 0; i < graph.edges.size(); ++i) graph.edges[i] = {array(i, 0), array(i, 1)};
    }
    graph.n = n;
    graph.directed = directed;
    graph.molecule = molecule;
    graph.vertex_labels = take_labels(vertex_labels, graph.vertex_table);
    const std::vector<int> ranks = take_labels(edge_labels, graph.edge_table);
    if (edge_labels && ranks.size() != graph.edges.size()) {
        throw ItemError("There must be one edge label for each edge.");
    }
    for (size_t i = 0; i < ranks.size(); ++i) graph.edges[i].label = ranks[i];
    graph.prepare();
    return graph;
}

nb::object labels_of(const LabelTable& table, const std::vector<int>& ranks) {
    if (table.bytes.empty()) return nb::none();
    return nb::make_tuple(table.count, to_bytes(table.bytes), ranks);
}

nb::bytes int_bytes(std::span<const int> values) {
    return nb::bytes(values.data(), values.size_bytes());
}

void bind_graph(nb::module_& module) {
    nb::class_<Graph>(module, "Graph")
        .def_ro("n", &Graph::n)
        .def_ro("directed", &Graph::directed)
        .def_ro("molecule", &Graph::molecule)
        .def_prop_ro("edge_count", [](const Graph& graph) { return graph.edges.size(); })
        .def("edge_bytes",
             [](const Graph& graph) {
                 std::vector<int> ends;
                 for (const Edge& edge : graph.edges) ends.insert(ends.end(), {edge.from, edge.to});
                 return int_bytes(ends);
             })
        .def("vertex_labels",
             [](const Graph& graph) {
                 std::vector<int> ranks = graph.vertex_labels;
                 ranks.resize(graph.n);
                 return labels_of(graph.vertex_table, ranks);
             })
        .def("edge_labels",
             [](const Graph& graph) {
                 std::vector<int> ranks;
                 for (const Edge& edge : graph.edges) ranks.push_back(edge.label);
                 return labels_of(graph.edge_table, ranks);
             })
        .def("topology", &Graph::topology);
    module.def("make_graph", make_graph, "n"_a, "edges"_a, "vertex_labels"_a.none(),
               "edge_labels"_a.none(), "directed"_a, "molecule"_a);
    module.def(
        "read_form", [](const nb::bytes& form) { return read_form({form.c_str(), form.size()}); },
        "form"_a);
}

void bind_options(nb::module_& module) {
    nb::class_<Options>(module, "Options")
        .def(
            "__init__",
            [](Options* self, size_t memory, double timeout) {
                new (self) Options(default_options(memory, timeout));
            },
            "memory"_a, "timeout"_a)
        .def(
            "choose",
            [](Options& options, int traversal, int target_cell) {
                options.traversal = static_cast<Traversal>(std::clamp(traversal, 0, 2));
                options.target_cell = static_cast<TargetCell>(std::clamp(target_cell, 0, 3));
            },
            "traversal"_a, "target_cell"_a)
        .def_ro("memory", &Options::memory)
        .def_ro("timeout", &Options::timeout)
        .def_rw("cell_splits", &Options::cell_splits)
        .def_rw("quotient", &Options::quotient)
        .def_rw("partial_leaf", &Options::partial_leaf)
        .def_rw("pair_refinement", &Options::pair_refinement)
        .def_rw("degree_one", &Options::degree_one)
        .def_rw("components", &Options::components)
        .def_rw("trees", &Options::trees)
        .def_rw("twins", &Options::twins)
        .def_rw("modules", &Options::modules)
        .def_rw("sweep", &Options::sweep)
        .def_rw("pruning", &Options::pruning)
        .def_rw("schreier", &Options::schreier)
        .def_rw("size_two", &Options::size_two);
}

nb::tuple canonize(const Graph& graph, Options options, nb::handle dispatcher) {
    BorrowedCanonizer borrowed;
    Canonizer& canonizer = borrowed(graph);
    PythonVisitor visitor(dispatcher);
    const std::string* form = nullptr;
    {
        std::optional<WithoutGil> unlocked;
        if (dispatcher.is_none()) {
            unlocked.emplace();
        } else {
            options.visitor = &visitor;
        }
        form = &canonizer.canonize(graph, options);
    }
    return nb::make_tuple(to_bytes(*form), int_bytes(canonizer.order()),
                          nb::bytes(&canonizer.stats(), sizeof(Stats)));
}

// A graph that runs out of time gets its error in place of a form, and the batch goes on.
nb::list forms(const std::vector<const Graph*>& graphs, const Options& options) {
    std::vector<std::string> results(graphs.size());
    std::vector<char> timed_out(graphs.size());
    if (std::ranges::count(graphs, nullptr)) throw nb::type_error("None is not a graph.");
    {
        const WithoutGil unlocked;
        BorrowedCanonizer borrowed;
        for (size_t i = 0; i < graphs.size(); ++i) {
            try {
                results[i] = borrowed(*graphs[i]).canonize(*graphs[i], options);
            } catch (const TimeLimitError& error) {
                results[i] = error.what();
                timed_out[i] = true;
            }
        }
    }
    nb::list out;
    for (size_t i = 0; i < graphs.size(); ++i) {
        out.append(timed_out[i] ? error_class("TimeLimitError")(results[i].c_str())
                                : nb::object(to_bytes(results[i])));
    }
    return out;
}

nb::tuple group(const Graph& graph, const Options& options) {
    Group found;
    {
        const WithoutGil unlocked;
        found = BorrowedCanonizer()(graph).group(graph, options);
    }
    nb::list generators;
    for (const Moves& moves : found.generators) generators.append(PythonVisitor::to_dict(moves));
    return nb::make_tuple(generators, found.factors);
}

std::vector<int> equitable_cells(const Graph& graph, const Options& options) {
    BorrowedCanonizer borrowed;
    const std::span<const int> cells = borrowed(graph).equitable_cells(graph, options);
    return {cells.begin(), cells.end()};
}

}  // namespace

Options default_options(size_t memory, double timeout) {
    return {.memory = memory, .timeout = timeout, .interrupt = check_signals};
}

}  // namespace canondb

NB_MODULE(_kernel, module) {
    using namespace canondb;
    nb::set_leak_warnings(false);  // caches of options outlive the module at exit
    nb::register_exception_translator(translate);
    bind_graph(module);
    bind_options(module);
    module.def("canonize", canonize, "graph"_a, "options"_a, "dispatcher"_a.none());
    module.def("forms", forms, "graphs"_a, "options"_a);
    module.def("group", group, "graph"_a, "options"_a);
    module.def("equitable_cells", equitable_cells, "graph"_a, "options"_a);
    nb::module_ molecule = module.def_submodule("molecule");
    bind_molecule(molecule);
    nb::module_ decoders = module.def_submodule("decoders");
    bind_decoders(decoders);
    nb::module_ rows = module.def_submodule("rows");
    bind_rows(rows);
}
