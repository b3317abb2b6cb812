// Reading text from left to right, for the readers of this folder.
#pragma once

#include <string_view>

namespace canondb::molecule {

constexpr bool is_digit(char c) { return c >= '0' && c <= '9'; }

constexpr std::string_view trimmed(std::string_view text, std::string_view blanks = " ") {
    const size_t first = text.find_first_not_of(blanks);
    if (first == text.npos) return {};
    return text.substr(first, text.find_last_not_of(blanks) - first + 1);
}

class Scanner {
  public:
    explicit Scanner(std::string_view text) : rest_(text) {}

    bool at_end() const { return rest_.empty(); }
    std::string_view rest() const { return rest_; }
    // Gives 0 at the end.
    char peek() const { return rest_.empty() ? 0 : rest_.front(); }
    char next() {
        const char c = peek();
        rest_.remove_prefix(!rest_.empty());
        return c;
    }
    bool take(char c) {
        return !rest_.empty() && rest_.front() == c && (rest_.remove_prefix(1), true);
    }
    bool take(std::string_view start) {
        return rest_.starts_with(start) && (rest_.remove_prefix(start.size()), true);
    }
    // The text before the next `stop`, which is taken too, or else all that is left.
    std::string_view until(char stop) {
        const std::string_view found = rest_.substr(0, rest_.find(stop));
        rest_.remove_prefix(std::min(found.size() + 1, rest_.size()));
        return found;
    }
    // A number of at most `digits` digits, or -1 if none starts here.
    int number(int digits = 8) {
        if (!is_digit(peek())) return -1;
        int value = 0;
        for (; digits > 0 && is_digit(peek()); --digits) value = 10 * value + (next() - '0');
        return value;
    }

  private:
    std::string_view rest_;
};

}  // namespace canondb::molecule
