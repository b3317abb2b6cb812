// The forms of many small graphs, made and filtered without a step in Python for each.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "canonizer.hpp"
#include "form_set.hpp"

namespace canondb {

// Whether each line of `text` that is a graph has fewer than 63 vertices. Such lines have small
// forms and short searches, so a whole block of them is bounded in memory and in time.
bool has_only_small_graphs(std::string_view text);

class Graph6Block {
  public:
    // What became of a line.
    enum Outcome : char { known, added, no_room, failed };

    // Canonizes the lines of `lines`, each of which ends with a newline.
    Graph6Block(std::string lines, Canonizer& canonizer, const Options& options);

    // Offers the forms to `seen` in order, numbered from `start`, and returns their outcomes.
    std::string offer(FormSet& seen, int64_t start) const;
    // Returns the lines whose outcome is `added`.
    std::string added_lines(std::string_view outcomes) const;

    size_t size() const { return line_ends_.size() - 1; }
    // Empty for a line that failed.
    std::string_view form(size_t line) const {
        return std::string_view(forms_).substr(form_ends_[line],
                                               form_ends_[line + 1] - form_ends_[line]);
    }

  private:
    std::string lines_, forms_;
    std::vector<size_t> line_ends_{0}, form_ends_{0};
};

}  // namespace canondb
