#include "json_scanner.hpp"

#include <algorithm>

namespace canondb {
namespace {

// Follows a character into or through a string. Returns whether it belongs to one.
bool track_string(char character, bool& in_string, bool& escaped) {
    if (!in_string) return in_string = character == '"';
    if (escaped) {
        escaped = false;
    } else if (character == '\\') {
        escaped = true;
    } else if (character == '"') {
        in_string = false;
    }
    return true;
}

int depth_change(char character) {
    return (character == '{' || character == '[') - (character == '}' || character == ']');
}

}  // namespace

JsonShape json_shape(std::string_view text) {
    JsonShape shape;
    int64_t depth = 0;
    bool in_string = false, escaped = false;
    for (char character : text) {
        if (track_string(character, in_string, escaped)) continue;
        const int change = depth_change(character);
        shape.depth = std::max(shape.depth, depth += change);
        shape.values += change > 0 || character == ',';
    }
    return shape;
}

std::vector<int64_t> JsonScanner::feed(std::string_view piece) {
    std::vector<int64_t> cuts;
    int64_t offset = -1;
    for (char character : piece) {
        offset += (character & 0xC0) != 0x80;  // UTF-8 continuation bytes start no character.
        if (depth_ > 0) {
            if (track_string(character, in_string_, escaped_)) continue;
            depth_ += depth_change(character);
            if (depth_ == 0) cuts.push_back(offset + 1);
        } else if (character == '{' && !in_comment_) {
            depth_ = 1;
            cuts.push_back(offset);
        } else if (!passes_between(character)) {
            stray_ = offset;
            break;
        }
    }
    return cuts;
}

bool JsonScanner::passes_between(char character) {
    in_comment_ = character != '\n' && (in_comment_ || character == '#' || character == '/');
    if (in_comment_) return true;
    if (character == (in_array_ ? ']' : '[')) {
        in_array_ = !in_array_;
        return true;
    }
    return character == ',' || character == ' ' || character == '\t' || character == '\n';
}

}  // namespace canondb
