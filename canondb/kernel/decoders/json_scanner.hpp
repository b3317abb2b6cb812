// Measures JSON and finds where its records end, without building any of it.
#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

namespace canondb {

struct JsonShape {
    int64_t depth = 0;
    int64_t values = 0;  // at least the number of values in arrays and objects
};

JsonShape json_shape(std::string_view text);

// Finds the objects of a JSON text that is one object, several in a row, or an array of them.
// Offsets count characters, not bytes, so that Python can slice its own copy of the text.
class JsonScanner {
  public:
    // Returns the offsets in `piece` at which objects start and end, alternately. The first is
    // an end if an earlier piece began that object. Scanning stops at anything else that stands
    // between objects, whose offset stray() then gives.
    std::vector<int64_t> feed(std::string_view piece);

    int64_t stray() const { return stray_; }
    bool in_array() const { return in_array_; }

  private:
    bool passes_between(char character);

    int64_t depth_ = 0, stray_ = -1;
    bool in_string_ = false, escaped_ = false, in_array_ = false, in_comment_ = false;
};

}  // namespace canondb
