// Unsigned integers in seven-bit groups, least significant first.
#pragma once

#include <cstdint>
#include <string>

namespace canondb {

inline void put_varint(std::string& out, uint64_t value) {
    for (; value >= 0x80; value >>= 7) out.push_back(static_cast<char>(value | 0x80));
    out.push_back(static_cast<char>(value));
}

}  // namespace canondb
