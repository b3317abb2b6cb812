#include "molecule_text.hpp"

#include <algorithm>

namespace canondb {
namespace {

constexpr size_t npos = std::string_view::npos;
constexpr std::string_view separator = "$$$$", block_end = "M  END";

// Printable ASCII. Python strips more kinds of white space than this file knows, so a part that
// starts or ends with anything else is declined.
bool is_visible(char c) { return c > ' ' && c <= '~'; }

bool trim(std::string_view& text) {
    const auto is_space = [](char c) { return c == ' ' || c == '\t' || c == '\n'; };
    while (!text.empty() && is_space(text.front())) text.remove_prefix(1);
    while (!text.empty() && is_space(text.back())) text.remove_suffix(1);
    return text.empty() || (is_visible(text.front()) && is_visible(text.back()));
}

// Returns where the first line that starts with `word` does, from `from` on. Each word begins
// with a character that is rare in such files, so the search runs at the speed of memchr.
size_t find_line(std::string_view text, std::string_view word, size_t from) {
    for (size_t at = text.find(word, from); at != npos; at = text.find(word, at + 1)) {
        if (at == 0 || text[at - 1] == '\n') return at;
    }
    return npos;
}

std::string_view take_line(std::string_view& text) {
    const std::string_view line = text.substr(0, text.find('\n'));
    text.remove_prefix(std::min(text.size(), line.size() + 1));
    return line;
}

bool is_counts_line(std::string_view line) {
    const size_t numbers = line.find_first_not_of(" 0123456789");
    if (numbers < 5 || numbers > 40) return false;
    line.remove_prefix(numbers);
    return line.starts_with("V2000") || line.starts_with("V3000");
}

bool cut_fields(std::string_view tail, SdfRecord& parts) {
    for (size_t at = find_line(tail, ">", 0); at != npos;) {
        tail.remove_prefix(at);
        const std::string_view header = take_line(tail);
        const size_t open = header.find('<'), close = header.rfind('>');
        if (open > 20 || close < open) return false;
        at = find_line(tail, ">", 0);
        std::string_view value = tail.substr(0, at);
        if (!trim(value)) return false;
        parts.fields.emplace_back(header.substr(open + 1, close - open - 1), value);
    }
    return true;
}

}  // namespace

std::optional<SmilesLine> cut_smiles_line(std::string_view line) {
    const size_t end = std::ranges::find_if_not(line, is_visible) - line.begin();
    if (end == 0 || line[0] == '#' || line[0] == '/' || line.starts_with("InChI=")) return {};
    std::string_view name = line.substr(end);
    if (!trim(name) || name.starts_with('|') || name.find('\t') != npos) return {};
    return SmilesLine{line.substr(0, end), name};
}

std::optional<std::string_view> take_sdf_record(std::string_view& text) {
    for (size_t at = 0; (at = find_line(text, separator, at)) != npos;) {
        at += separator.size();
        const size_t end = text.find_first_not_of(" \t", at);
        if (end != npos && text[end] == '\n') {
            const std::string_view record = text.substr(0, at);
            text.remove_prefix(end + 1);
            return record;
        }
    }
    return {};
}

bool cut_sdf_record(std::string_view record, SdfRecord& parts) {
    record.remove_suffix(separator.size());
    std::string_view rest = record;
    parts.title = take_line(rest);
    take_line(rest);
    take_line(rest);
    if (record.starts_with('$') || !is_counts_line(take_line(rest)) || !trim(parts.title)) {
        return false;
    }
    const size_t last = find_line(rest, block_end, 0);
    if (last == npos) return false;
    rest.remove_prefix(last);
    if (take_line(rest) != block_end || find_line(rest, block_end, 0) != npos) return false;
    parts.block = record.substr(0, record.size() - rest.size());
    parts.fields.clear();
    return cut_fields(rest, parts);
}

}  // namespace canondb
