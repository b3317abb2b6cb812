#include "graph6_block.hpp"

#include <algorithm>
#include <utility>

#include "errors.hpp"
#include "graph6.hpp"

namespace canondb {

bool has_only_small_graphs(std::string_view text) {
    for (size_t at = text.find('~'); at != text.npos; at = text.find('~', at + 1)) {
        // Inside a graph, '~' follows another of its characters. Anywhere else it starts a count.
        if (at == 0 || text[at - 1] < '?') return false;
    }
    return true;
}

Graph6Block::Graph6Block(std::string lines, Canonizer& canonizer, const Options& options)
    : lines_(std::move(lines)) {
    const std::string_view text = lines_;
    Graph graph;
    for (size_t start = 0, end; (end = text.find('\n', start)) != text.npos; start = end + 1) {
        try {
            decode_graph6(text.substr(start, end - start), graph);
            forms_ += canonizer.canonize(graph, options);
        } catch (const ItemError&) {
            // The line keeps an empty form, and the caller finds out why.
        } catch (const LimitError&) {
        }
        line_ends_.push_back(end + 1);
        form_ends_.push_back(forms_.size());
    }
}

std::string Graph6Block::offer(FormSet& seen, int64_t start) const {
    // The table is far larger than the cache, so each slot is asked for some lines ahead.
    constexpr size_t lead = 8;
    std::vector<uint64_t> hashes(size());
    for (size_t i = 0; i < size(); ++i) hashes[i] = seen.hash(form(i));
    std::string outcomes(size(), failed);
    for (size_t i = 0; i < size(); ++i) {
        if (i + lead < size()) seen.prefetch(hashes[i + lead]);
        if (form(i).empty()) continue;
        const int64_t number = start + static_cast<int64_t>(i);
        const int64_t first = seen.insert(form(i), hashes[i], number);
        outcomes[i] = first == number ? added : first == FormSet::not_held ? no_room : known;
    }
    return outcomes;
}

std::string Graph6Block::added_lines(std::string_view outcomes) const {
    std::string kept;
    for (size_t i = 0; i < std::min(size(), outcomes.size()); ++i) {
        if (outcomes[i] == added) {
            kept.append(lines_, line_ends_[i], line_ends_[i + 1] - line_ends_[i]);
        }
    }
    return kept;
}

}  // namespace canondb
