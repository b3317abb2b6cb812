#include "graph6.hpp"

#include <bit>
#include <cstdint>
#include <string>

#include "errors.hpp"
#include "refill.hpp"

namespace canondb {
namespace {

// Each character holds six bits, the highest first, as its distance from '?'.
constexpr int bits_per_character = 6;
constexpr unsigned full = 63;

unsigned sextet(char character) { return static_cast<unsigned char>(character) - full; }

void check_characters(std::string_view text, size_t skipped) {
    for (size_t i = 0; i < text.size(); ++i) {
        if (sextet(text[i]) > full) {
            throw ItemError("Character " + std::to_string(skipped + i + 1) +
                            " cannot occur in graph6, sparse6 or digraph6, which use ? to ~.");
        }
    }
}

// Takes the vertex count off the front of `text`. Each leading '~' announces a wider number.
int64_t take_order(std::string_view& text) {
    size_t marks = 0;
    while (marks < 2 && marks < text.size() && sextet(text[marks]) == full) ++marks;
    const size_t end = marks ? 4 * marks : 1;
    if (text.size() < end) throw ItemError("The line ends within its number of vertices.");
    int64_t n = 0;
    for (size_t i = marks; i < end; ++i) n = n << bits_per_character | sextet(text[i]);
    text.remove_prefix(end);
    return n;
}

// Adds the edges of a matrix whose row r has length(r) entries, the first row being `row`.
template <class Length>
void decode_matrix(std::string_view text, int64_t entries, int row, Length length, Graph& graph) {
    const int64_t expected = (entries + bits_per_character - 1) / bits_per_character;
    if (std::ssize(text) != expected) {
        throw ItemError("A graph on " + std::to_string(graph.n) + " vertices takes " +
                        std::to_string(expected) + " characters for its edges, but the line has " +
                        std::to_string(text.size()) + ".");
    }
    const int padding = static_cast<int>(expected * bits_per_character - entries);
    if (expected && (sextet(text.back()) & ((1u << padding) - 1))) {
        throw ItemError("The line's last character has bits set beyond the adjacency matrix.");
    }
    int64_t row_start = 0, first_entry = 0;
    for (char character : text) {
        for (unsigned bits = sextet(character); bits;) {
            const int width = std::bit_width(bits);
            bits ^= 1u << (width - 1);
            const int64_t entry = first_entry + bits_per_character - width;
            while (entry - row_start >= length(row)) row_start += length(row++);
            add_edge(graph, row, static_cast<int>(entry - row_start));
        }
        first_entry += bits_per_character;
    }
}

// The body is a list of pairs: a bit that advances the current vertex, and a vertex that either
// becomes the current one (if it is higher) or is joined to it.
void decode_sparse(std::string_view text, Graph& graph) {
    const int width = graph.n > 1 ? std::bit_width(static_cast<unsigned>(graph.n - 1)) : 0;
    uint64_t bits = 0;
    int held = 0, current = 0;
    for (size_t i = 0; i < text.size(); ++i) {
        bits = bits << bits_per_character | sextet(text[i]);
        for (held += bits_per_character; held > width; held -= width + 1) {
            const uint64_t pair = bits >> (held - width - 1);
            const int other = static_cast<int>(pair & ((uint64_t{1} << width) - 1));
            current += static_cast<int>(pair >> width & 1);
            if (current >= graph.n || other >= graph.n) {
                // Only padding leaves the graph, and it fills less than a character.
                if (i + 1 == text.size()) return;
                throw ItemError("The sparse6 line goes on past its last vertex, " +
                                std::to_string(graph.n - 1) + ".");
            }
            if (other > current) {
                current = other;
            } else {
                add_edge(graph, other, current);
            }
        }
    }
}

}  // namespace

void decode_graph6(std::string_view line, Graph& graph) {
    const char mark = line.empty() ? '\0' : line.front();
    if (mark == ';') {
        throw ItemError(
            "The line is incremental sparse6, which means nothing without the line before. "
            "Convert the file with nauty's copyg -s.");
    }
    const bool sparse = mark == ':', directed = mark == '&';
    line.remove_prefix(sparse || directed);
    check_characters(line, sparse || directed);
    const int64_t n = take_order(line);
    refill(graph, n, directed);
    if (sparse) {
        decode_sparse(line, graph);
    } else if (directed) {
        decode_matrix(line, n * n, 0, [n](int) { return n; }, graph);
    } else {
        decode_matrix(line, n * (n - 1) / 2, 1, [](int row) { return row; }, graph);
    }
    graph.prepare(/*known_simple=*/!sparse && !directed);
}

}  // namespace canondb
