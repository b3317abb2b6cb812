// A fixed 64-bit mixer (the SplitMix64 finalizer). Invariants use it, so it is part of the scheme.
#pragma once

#include <cstdint>

namespace canondb {

constexpr uint64_t mix(uint64_t x) {
    x += 0x9e3779b97f4a7c15;
    x = (x ^ x >> 30) * 0xbf58476d1ce4e5b9;
    x = (x ^ x >> 27) * 0x94d049bb133111eb;
    return x ^ x >> 31;
}

// A cheaper one for terms of a sum, where a collision only costs time.
constexpr uint64_t scatter(uint64_t x) {
    x = (x + 1) * 0x9e3779b97f4a7c15;
    return x ^ x >> 29;
}

constexpr uint64_t pack(int high, int low) {
    return static_cast<uint64_t>(high) << 32 | static_cast<uint32_t>(low);
}
constexpr int high_half(uint64_t packed) { return static_cast<int>(packed >> 32); }
constexpr int low_half(uint64_t packed) { return static_cast<int>(packed & 0xffffffff); }

}  // namespace canondb
