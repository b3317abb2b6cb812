#include "form.hpp"

#include <algorithm>
#include <bit>

#include "errors.hpp"
#include "reverse_colours.hpp"
#include "scheme.hpp"
#include "varint.hpp"

namespace canondb {
namespace {

// The bits that it takes to write any number below `count`.
int bits_below(int count) {
    return count > 1 ? std::bit_width(static_cast<unsigned>(count - 1)) : 0;
}

int64_t pairs_below(int64_t vertex) { return vertex * (vertex - 1) / 2; }

void put_table(std::string& out, const LabelTable& table) {
    if (table.bytes.empty()) return;
    put_varint(out, table.count);
    put_varint(out, table.bytes.size());
    out += table.bytes;
}

void put_bundles(std::string& out, const Bundles& bundles) {
    if (bundles.empty()) return;
    put_varint(out, bundles.count);
    for (int value : bundles.values) put_varint(out, value);
}

// Packs values, least significant bit first, into room made beforehand.
class BitWriter {
  public:
    static constexpr int most_bits = 56;  // in one value

    explicit BitWriter(char* out) : out_(out) {}

    void put(uint64_t value, int bits) {
        pending_ |= value << used_;
        used_ += bits;
        for (int i = 0; i < 8; ++i) out_[i] = static_cast<char>(pending_ >> 8 * i);
        out_ += used_ / 8;
        pending_ >>= used_ & ~7;
        used_ &= 7;
    }

    char* end() const { return out_ + (used_ > 0); }

  private:
    char* out_;
    uint64_t pending_ = 0;
    int used_ = 0;
};

// The lists of a coloured graph that has most of its possible arcs, each read off a whole row.
void put_full_rows(const Adjacency& adjacency, std::span<const int> order,
                   std::vector<int>& colours, BitWriter& writer) {
    const int n = adjacency.size(), colour_bits = bits_below(adjacency.colours);
    const int *const head = adjacency.head.data(), *const colour = adjacency.colour.data();
    colours.resize(n);
    int* const row = colours.data();
    // A list has the colours of the arcs into its vertex.
    const ReverseColours reverse(adjacency);
    BitWriter bits = writer;  // a copy stays in registers
    for (int to = 1; to < n; ++to) {
        const int v = order[to], from_bits = bits_below(to), width = 1 + from_bits + colour_bits;
        // An entry less its position, by colour plus one; 0 where there is no arc.
        uint64_t marks[ReverseColours::most + 1] = {};
        for (int c = 0; c < adjacency.colours; ++c) {
            marks[c + 1] = static_cast<uint64_t>(reverse[c]) << from_bits << 1 | 1;
        }
        const bool complete = adjacency.degree(v) == n - 1;
        if (!complete) std::fill_n(row, n, -1);
        for (int arc = adjacency.first[v], end = adjacency.first[v + 1]; arc < end; ++arc) {
            row[head[arc]] = colour[arc];
        }
        const auto entry = [&](int64_t from) { return marks[row[order[from]] + 1] | from << 1; };
        int from = 0;
        for (; complete && 3 * width <= BitWriter::most_bits && from + 3 <= to; from += 3) {
            bits.put(entry(from) | (entry(from + 1) | entry(from + 2) << width) << width,
                     3 * width);
        }
        for (; from < to; ++from) {
            const int present = -(row[order[from]] >= 0);
            bits.put(entry(from) & static_cast<int64_t>(present), width & present);
        }
        bits.put(0, 1);
    }
    writer = bits;
}

class Reader {
  public:
    explicit Reader(std::string_view bytes) : bytes_(bytes) {}

    [[noreturn]] static void fail() {
        throw ItemError("These bytes are not a form that this release of canondb wrote.");
    }

    size_t bits_left() const { return 8 * bytes_.size() - bit_; }

    int bits(int count) {
        if (bits_left() < static_cast<size_t>(count)) fail();
        int value = 0;
        for (int i = 0; i < count; ++i, ++bit_) value |= (bytes_[bit_ / 8] >> bit_ % 8 & 1) << i;
        return value;
    }

    int number(size_t most) {
        uint64_t value = 0;
        for (int shift = 0; shift < 35; shift += 7) {
            const uint64_t byte = bits(8);
            value |= (byte & 0x7f) << shift;
            if (byte < 0x80) {
                if (value > most || value > INT32_MAX) break;
                return static_cast<int>(value);
            }
        }
        fail();
    }

    // A count of things that each take at least a byte, so that damage cannot ask for much memory.
    int count() { return number(bits_left() / 8); }

    LabelTable table() {
        const int labels = count(), size = count();
        if (labels == 0 || size < labels || 8 * static_cast<size_t>(size) > bits_left()) fail();
        const std::string_view bytes = bytes_.substr(bit_ / 8, size);
        bit_ += 8 * bytes.size();
        return {labels, std::string(bytes)};
    }

    std::vector<Bundle> bundles() {
        std::vector<Bundle> all(count());
        for (Bundle& bundle : all) {
            bundle.resize(count());
            if (bundle.empty()) fail();
            for (int& value : bundle) value = number(2 * max_edges);
        }
        if (all.empty()) fail();
        return all;
    }

  private:
    std::string_view bytes_;
    size_t bit_ = 0;
};

void add_edge(Graph& graph, Edge edge) {
    if (graph.edges.size() == max_edges) Reader::fail();
    graph.edges.push_back(edge);
}

void read_vertices(Reader& in, const std::vector<Bundle>& bundles, Graph& graph) {
    const int colours = bundles.empty() ? graph.vertex_table.count : int(bundles.size());
    for (int colour = 0, v = 0; colour < colours; ++colour) {
        const int end = colour + 1 < colours ? v + in.number(graph.n - v) : graph.n;
        for (; v < end; ++v) {
            graph.vertex_labels.push_back(bundles.empty() ? colour : bundles[colour][0]);
            if (bundles.empty()) continue;
            for (int label : std::span(bundles[colour]).subspan(1)) add_edge(graph, {v, v, label});
        }
    }
}

void read_edges(Reader& in, bool matrix, const std::vector<Bundle>& bundles, Graph& graph) {
    const int colours = bundles.empty() ? graph.edge_table.count : int(bundles.size());
    const auto join = [&](int from, int to, int colour) {
        if (from >= to || colour >= colours) Reader::fail();
        if (bundles.empty()) return add_edge(graph, {from, to, colour});
        for (int code : bundles[colour]) {
            add_edge(graph, code % 2 ? Edge{to, from, code / 2} : Edge{from, to, code / 2});
        }
    };
    for (int to = 1; to < graph.n; ++to) {
        if (matrix) {
            for (int from = 0; from < to; ++from) {
                if (in.bits(1)) join(from, to, 0);
            }
            continue;
        }
        while (in.bits(1)) {
            const int from = in.bits(bits_below(to));
            join(from, to, in.bits(bits_below(colours)));
        }
    }
}

}  // namespace

void FormWriter::write(const Graph& graph, std::span<const int> order, std::string& out) {
    const Adjacency& adjacency = graph.adjacency;
    const int n = graph.n;
    const int64_t list_bits = n + int64_t{adjacency.arcs() / 2} * (1 + bits_below(n));
    const bool matrix = !adjacency.coloured() && pairs_below(n) <= list_bits;
    const int flags = scheme::is_directed * graph.directed | scheme::is_molecule * graph.molecule |
                      scheme::has_vertex_labels * !graph.vertex_table.bytes.empty() |
                      scheme::has_edge_labels * !graph.edge_table.bytes.empty() |
                      scheme::has_vertex_bundles * !graph.vertex_bundles.empty() |
                      scheme::has_arc_bundles * !graph.arc_bundles.empty() |
                      scheme::is_matrix * matrix;
    out.assign(1, static_cast<char>(flags));
    put_varint(out, n);
    put_table(out, graph.vertex_table);
    put_table(out, graph.edge_table);
    put_bundles(out, graph.vertex_bundles);
    put_bundles(out, graph.arc_bundles);
    for (int colour = 0, i = 0; colour + 1 < graph.vertex_colour_count; ++colour) {
        const int start = i;
        while (i < n && graph.vertex_colours[order[i]] == colour) ++i;
        put_varint(out, i - start);
    }
    position_.resize(n);
    for (int i = 0; i < n; ++i) position_[order[i]] = i;
    if (matrix) {
        write_matrix(adjacency, out);
    } else {
        write_lists(adjacency, order, out);
    }
}

void FormWriter::write_matrix(const Adjacency& adjacency, std::string& out) const {
    const int n = adjacency.size();
    const size_t header = out.size(), size = (pairs_below(n) + 7) / 8;
    out.resize(header + size);
    char* const bytes = out.data() + header;
    // One row at a time is spelled out as bytes, which needs no test on each arc.
    thread_local std::vector<uint8_t> spelled;
    spelled.assign(n + 16, 0);
    uint8_t* const row = spelled.data() + 8;
    const int* const position = position_.data();
    for (int v = 0; v < n; ++v) {
        const int to = position[v];
        for (int u : adjacency.neighbours(v)) row[position[u]] = 1;
        std::fill_n(row + to, 8, 0);
        const int64_t start = pairs_below(to);
        char* target = bytes + start / 8;
        for (int from = -static_cast<int>(start % 8); to && from < to; from += 8) {
            uint64_t eight = 0;
            for (int i = 0; i < 8; ++i) eight |= uint64_t{row[from + i]} << 8 * i;
            *target++ |= static_cast<char>(eight * 0x0102040810204080 >> 56);
        }
        std::fill_n(row, n, 0);
    }
}

void FormWriter::write_lists(const Adjacency& adjacency, std::span<const int> order,
                             std::string& out) {
    const int n = adjacency.size();
    const int colour_bits = bits_below(adjacency.colours);
    const size_t header = out.size();
    const int64_t most_bits = n + int64_t{adjacency.arcs() / 2} * (1 + bits_below(n) + colour_bits);
    out.resize(header + most_bits / 8 + 16);
    BitWriter bits(out.data() + header);
    if (adjacency.coloured() && adjacency.colours <= ReverseColours::most &&
        adjacency.arcs() > pairs_below(n)) {
        put_full_rows(adjacency, order, colour_, bits);
        return out.resize(bits.end() - out.data());
    }
    // Handing each position to its neighbours in rising order sorts every row without comparing.
    next_.assign(adjacency.first.begin(), adjacency.first.end());
    earlier_.resize(adjacency.arcs());
    colour_.resize(adjacency.colour.size());
    const bool coloured = adjacency.coloured(), dense = adjacency.arcs() > int64_t{256} * n;
    for (int to = 0; to < n; ++to) {
        const int v = order[to], from_bits = bits_below(to);
        const int begin = adjacency.first[v], end = adjacency.first[v + 1];
        // So far only earlier positions have been handed to v.
        for (int slot = begin, filled = next_[v]; slot < filled; ++slot) {
            uint64_t entry = earlier_[slot];
            if (coloured) entry |= static_cast<uint64_t>(colour_[slot]) << from_bits;
            bits.put(entry << 1 | 1, 1 + from_bits + colour_bits);
        }
        if (to) bits.put(0, 1);
        for (int arc = begin; arc < end; ++arc) {
            // In a dense graph, a write that nobody reads costs more than a test does.
            if (dense && position_[adjacency.head[arc]] < to) continue;
            const int slot = next_[adjacency.head[arc]]++;
            earlier_[slot] = to;
            if (coloured) colour_[slot] = adjacency.colour[arc];
        }
    }
    out.resize(bits.end() - out.data());
}

Graph read_form(std::string_view form) {
    Reader in(form);
    const unsigned flags = in.number(2 * scheme::is_matrix - 1);
    Graph graph;
    graph.directed = flags & scheme::is_directed;
    graph.molecule = flags & scheme::is_molecule;
    graph.n = in.number(std::min<size_t>(max_vertices, in.bits_left()));
    if (flags & scheme::has_vertex_labels) graph.vertex_table = in.table();
    if (flags & scheme::has_edge_labels) graph.edge_table = in.table();
    std::vector<Bundle> vertex_bundles, arc_bundles;
    if (flags & scheme::has_vertex_bundles) vertex_bundles = in.bundles();
    if (flags & scheme::has_arc_bundles) arc_bundles = in.bundles();
    read_vertices(in, vertex_bundles, graph);
    read_edges(in, flags & scheme::is_matrix, arc_bundles, graph);
    if (in.bits_left() >= 8) Reader::fail();
    graph.prepare();
    return graph;
}

}  // namespace canondb
