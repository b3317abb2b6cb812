// A fixed 64-bit mixer (the SplitMix64 finalizer). Invariants use it, so it is part of the scheme.
#pragma once

#include <cstdint>

#include "scheme.hpp"

namespace canondb {

inline uint64_t mix(uint64_t x) {
    x += scheme::mix_increment;
    x = (x ^ x >> scheme::mix_first_shift) * scheme::mix_first_factor;
    x = (x ^ x >> scheme::mix_second_shift) * scheme::mix_second_factor;
    return x ^ x >> scheme::mix_last_shift;
}

// A cheaper one for terms of a sum, where a collision only costs time.
inline uint64_t scatter(uint64_t x) {
    x = (x + 1) * scheme::scatter_factor;
    return x ^ x >> scheme::scatter_shift;
}

constexpr uint64_t pack(int high, int low) {
    return static_cast<uint64_t>(high) << 32 | static_cast<uint32_t>(low);
}
constexpr int high_half(uint64_t packed) { return static_cast<int>(packed >> 32); }
constexpr int low_half(uint64_t packed) { return static_cast<int>(packed & 0xffffffff); }

}  // namespace canondb
