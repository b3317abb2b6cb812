#include "molecule_text.hpp"

#include <algorithm>
#include <array>

namespace canondb {
namespace {

constexpr size_t npos = std::string_view::npos;
constexpr size_t most_cells = 4096;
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
    while (tail.starts_with('\n')) tail.remove_prefix(1);
    while (!tail.empty()) {
        const std::string_view header = take_line(tail);
        const size_t open = header.find('<'), close = header.rfind('>');
        if (!header.starts_with('>') || open > 20 || close < open || header.find("</") != npos) {
            return false;
        }
        // The value runs up to the next ">" below a blank line. Any other, with a "<" or "DT" in
        // its line, may start a header or not.
        size_t end = find_line(tail, ">", 0);
        for (; end != npos; end = find_line(tail, ">", end + 1)) {
            if (end == 1 || (end > 1 && tail[end - 2] == '\n')) break;
            const std::string_view line = tail.substr(end, tail.find('\n', end) - end);
            if (line.find_first_of("<D") != npos) return false;
        }
        std::string_view value = tail.substr(0, end);
        tail.remove_prefix(value.size());
        if (!trim(value)) return false;
        parts.fields.emplace_back(header.substr(open + 1, close - open - 1), value);
    }
    return true;
}

constexpr auto table_of(std::string_view characters) {
    std::array<bool, 256> table{};
    for (char c : characters) table[static_cast<unsigned char>(c)] = true;
    return table;
}

}  // namespace

bool is_spelled_as_smiles(std::string_view text) {
    static constexpr auto first = table_of("BCNOPSFIbcnops*[");
    static constexpr auto later = table_of("BCNOPSFIbcnopslr*-=#$:/\\.()%0123456789<>~");
    if (text.empty() || !first[static_cast<unsigned char>(text[0])]) return false;
    for (size_t at = 0; at < text.size(); ++at) {
        if (later[static_cast<unsigned char>(text[at])]) continue;
        if (text[at] != '[') return text.substr(at).starts_with(" |") && text.find('\n') == npos;
        for (; at < text.size() && text[at] != ']'; ++at) {
            if (!is_visible(text[at])) return false;
        }
    }
    return true;
}

bool cut_smiles_line(std::string_view line, std::vector<std::string_view>& parts) {
    size_t end = std::ranges::find_if_not(line, is_visible) - line.begin();
    if (line.substr(end).starts_with(" |")) {
        end = line.find_first_of("|\t", end + 2);
        if (end == npos || line[end++] != '|') return false;
    }
    const std::string_view smiles = line.substr(0, end);
    std::string_view rest = line.substr(end);
    if (!is_spelled_as_smiles(smiles)) return false;
    parts.assign(1, smiles);
    if (rest.starts_with('\t')) {
        rest.remove_prefix(1);
    } else if (rest.find('\t') != npos) {
        return false;
    }
    for (size_t tab = 0; tab != npos && parts.size() < most_cells; rest.remove_prefix(tab + 1)) {
        std::string_view part = rest.substr(0, tab = rest.find('\t'));
        if (!trim(part) || part.starts_with('|')) return false;
        parts.push_back(part);
    }
    return parts.size() < most_cells;
}

bool cut_row(std::string_view row, char delimiter, std::vector<std::string_view>& cells) {
    for (cells.clear(); cells.size() < most_cells;) {
        const bool quoted = row.starts_with('"');
        size_t end = quoted ? row.find('"', 1) : std::min(row.find(delimiter), row.size());
        if (end == npos) return false;
        std::string_view cell = row.substr(quoted, end - quoted);
        end += quoted;
        // An apostrophe in quotes may be one that canondb has put there.
        if (quoted && cell.starts_with('\'')) return false;
        if (!trim(cell) || cell.starts_with('"')) return false;
        cells.push_back(cell);
        if (end == row.size()) return true;
        if (row[end] != delimiter) return false;
        row.remove_prefix(end + 1);
    }
    return false;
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
