#include "numbers.hpp"

#include <bit>
#include <cmath>

#include "varint.hpp"

namespace canondb {
namespace {

constexpr uint64_t integer_tag = 1, float_tag = 2;

void put_tagged(std::string& out, uint64_t tag, uint64_t bits, size_t length) {
    put_varint(out, length << 4 | tag << 1 | 1);
    char bytes[8];
    for (size_t i = 0; i < 8; ++i) bytes[i] = static_cast<char>(bits >> 8 * i);
    out.append(bytes, length);
}

}  // namespace

bool rank_numbers(std::span<const double> values, std::span<const int64_t> order,
                  std::span<int> ranks, LabelTable& table) {
    constexpr size_t ahead = 16;
    table = {0, {}};
    table.bytes.reserve(10 * values.size());
    double last = NAN;
    for (size_t i = 0; i < order.size(); ++i) {
        const auto index = static_cast<size_t>(order[i]);
        if (index >= values.size()) return false;
        if (i + ahead < order.size() && static_cast<size_t>(order[i + ahead]) < values.size()) {
            __builtin_prefetch(&values[order[i + ahead]]);
            __builtin_prefetch(&ranks[order[i + ahead]], 1);
        }
        if (const double value = values[index]; value != last) {
            if (!(std::abs(value) < 0x1p62) && !std::isinf(value)) return false;
            const int64_t whole = std::isinf(value) ? 0 : static_cast<int64_t>(value);
            if (static_cast<double>(whole) != value) {
                put_tagged(table.bytes, float_tag, std::bit_cast<uint64_t>(value), 8);
            } else if (whole >= 0) {
                put_varint(table.bytes, static_cast<uint64_t>(whole) << 1);
            } else {
                const size_t length = std::bit_width(static_cast<uint64_t>(-whole)) / 8 + 1;
                put_tagged(table.bytes, integer_tag, static_cast<uint64_t>(whole), length);
            }
            ++table.count;
            last = value;
        }
        ranks[index] = table.count - 1;
    }
    return true;
}

}  // namespace canondb
