#include "dimacs.hpp"

#include <algorithm>
#include <charconv>
#include <string>
#include <tuple>

#include "errors.hpp"
#include "refill.hpp"

namespace canondb {
namespace {

constexpr uint64_t largest_number = (uint64_t{1} << 62) - 1;
constexpr uint64_t unset = ~uint64_t{0};

// The words of one line.
class Line {
  public:
    Line(std::string_view text, int64_t number) : text_(text), rest_(text), number_(number) {}

    bool at_end() {
        while (!rest_.empty() && is_space(rest_.front())) rest_.remove_prefix(1);
        return rest_.empty();
    }

    std::string_view word() {
        at_end();
        size_t size = 0;
        while (size < rest_.size() && !is_space(rest_[size])) ++size;
        const std::string_view found = rest_.substr(0, size);
        rest_.remove_prefix(size);
        return found;
    }

    uint64_t number(const char* what) {
        const std::string_view digits = word();
        const char* const end = digits.data() + digits.size();
        uint64_t value = 0;
        const auto [stop, fault] = std::from_chars(digits.data(), end, value);
        if (fault != std::errc() || stop != end || value > largest_number) {
            fail(std::string(what) + " must be a whole number from 0 to 2^62 - 1.");
        }
        return value;
    }

    int vertex(int n) {
        const uint64_t value = number("a vertex");
        if (value == 0) fail("vertices count from 1. If the file counts from 0, add 1 to each.");
        if (value > static_cast<uint64_t>(n)) {
            fail("there is no vertex " + std::to_string(value) + "; the p line declares " +
                 std::to_string(n) + ".");
        }
        return static_cast<int>(value - 1);
    }

    [[noreturn]] void fail(const std::string& why) const {
        std::string quoted(text_.substr(0, 40));
        // The message must be valid UTF-8, wherever the cut fell.
        std::replace_if(
            quoted.begin(), quoted.end(), [](char c) { return c < ' ' || c > '~'; }, '?');
        throw ItemError("Line " + std::to_string(number_) + " of the graph, '" + quoted +
                        "': " + why);
    }

  private:
    static bool is_space(char c) { return c == ' ' || c == '\t' || c == '\r'; }

    std::string_view text_, rest_;
    int64_t number_;
};

// Many published files list each edge from both ends. If every edge is listed just so, this
// keeps one of each pair. In any other file, a repeated edge is a parallel edge.
void drop_mirror_images(std::vector<Edge>& edges) {
    const auto rising = [](const Edge& edge) { return edge.from < edge.to; };
    const auto falling = [](const Edge& edge) { return edge.from > edge.to; };
    const auto count = std::count_if(edges.begin(), edges.end(), rising);
    if (count == 0 || count != std::count_if(edges.begin(), edges.end(), falling)) return;
    std::vector<std::tuple<int, int, int>> up, down;
    up.reserve(count);
    down.reserve(count);
    for (const Edge& edge : edges) {
        if (rising(edge)) up.emplace_back(edge.from, edge.to, edge.label);
        if (falling(edge)) down.emplace_back(edge.to, edge.from, edge.label);
    }
    std::sort(up.begin(), up.end());
    std::sort(down.begin(), down.end());
    if (up == down && std::adjacent_find(up.begin(), up.end()) == up.end()) {
        std::erase_if(edges, falling);
    }
}

class Decoder {
  public:
    explicit Decoder(Graph& graph) : graph_(graph) {}

    void read(Line line) {
        const std::string_view kind = line.word();
        if (kind.empty() || kind[0] == 'c' || kind[0] == '#' || kind[0] == '%') return;
        if (kind == "p") {
            problem(line);
        } else if (kind != "e" && kind != "a" && kind != "n") {
            line.fail("a DIMACS line starts with c, p, n, e or a.");
        } else if (declared_edges_ == unset) {
            line.fail("the line 'p edge VERTICES EDGES' must come first.");
        } else if (kind == "n") {
            colour(line);
        } else {
            edge(line, kind == "a");
        }
        if (!line.at_end()) line.fail("there are too many numbers.");
    }

    void finish() {
        if (declared_edges_ == unset) throw ItemError("There is no line 'p edge VERTICES EDGES'.");
        std::replace(colours_.begin(), colours_.end(), unset, uint64_t{0});
        if (!colours_.empty()) rank_integers(colours_, graph_.vertex_labels, graph_.vertex_table);
        if (!weights_.empty()) {
            std::vector<int> ranks;
            rank_integers(weights_, ranks, graph_.edge_table);
            for (size_t i = 0; i < ranks.size(); ++i) graph_.edges[i].label = ranks[i];
        }
        const size_t listed = graph_.edges.size();
        if (!graph_.directed) drop_mirror_images(graph_.edges);
        if (declared_edges_ != listed && declared_edges_ != graph_.edges.size()) {
            throw ItemError("The p line declares " + std::to_string(declared_edges_) +
                            " edges, but " + std::to_string(listed) +
                            " are listed. The file is cut short, or its p line is wrong.");
        }
        graph_.prepare();
    }

  private:
    void problem(Line& line) {
        if (declared_edges_ != unset) line.fail("a graph has only one p line.");
        const std::string_view type = line.word();
        if (type != "edge" && type != "edges" && type != "col" && type != "sp") {
            line.fail("expected 'p edge VERTICES EDGES'.");
        }
        refill(graph_, static_cast<int64_t>(line.number("the vertex count")), type == "sp");
        declared_edges_ = line.number("the edge count");
        if (declared_edges_ > max_edges) refuse_edges();
    }

    void colour(Line& line) {
        const int vertex = line.vertex(graph_.n);
        const uint64_t value = line.number("a colour");
        colours_.resize(graph_.n, unset);
        if (colours_[vertex] != unset && colours_[vertex] != value) {
            line.fail("the vertex already has colour " + std::to_string(colours_[vertex]) + ".");
        }
        colours_[vertex] = value;
    }

    void edge(Line& line, bool directed) {
        if (graph_.edges.empty()) graph_.directed = directed;
        if (graph_.directed != directed) line.fail("a graph has e lines or a lines, not both.");
        const int from = line.vertex(graph_.n);
        add_edge(graph_, from, line.vertex(graph_.n));
        if (!line.at_end()) weights_.push_back(line.number("a weight"));
        if (!weights_.empty() && weights_.size() != graph_.edges.size()) {
            line.fail("either all edges have a weight or none has.");
        }
    }

    Graph& graph_;
    uint64_t declared_edges_ = unset;
    std::vector<uint64_t> colours_, weights_;
};

}  // namespace

void decode_dimacs(std::string_view text, Graph& graph) {
    Decoder decoder(graph);
    for (int64_t number = 1; !text.empty(); ++number) {
        const size_t end = std::min(text.find('\n'), text.size());
        decoder.read(Line(text.substr(0, end), number));
        text.remove_prefix(std::min(end + 1, text.size()));
    }
    decoder.finish();
}

}  // namespace canondb
