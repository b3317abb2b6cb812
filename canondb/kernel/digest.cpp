#include "digest.hpp"

#include <bit>
#include <cstdint>
#include <cstring>
#include <utility>

namespace canondb {
namespace {

static_assert(std::endian::native == std::endian::little, "words are copied as they lie");

using State = std::array<uint64_t, 8>;
using Words = std::array<uint64_t, 16>;

constexpr State initial{0x6a09e667f3bcc908, 0xbb67ae8584caa73b, 0x3c6ef372fe94f82b,
                        0xa54ff53a5f1d36f1, 0x510e527fade682d1, 0x9b05688c2b3e6c1f,
                        0x1f83d9abfb41bd6b, 0x5be0cd19137e2179};

// The order in which each round takes the words of a block, one hexadecimal digit a word.
constexpr std::array<uint64_t, 10> schedule{
    0x0123456789abcdef, 0xea489fd61c02b753, 0xb8c052fdae367194, 0x7931dcbe265a40f8,
    0x905724afe1bc683d, 0x2c6a0b834d75fe19, 0xc51fed4a0763928b, 0xdb7ec13950f4862a,
    0x6fe9b308c2d714a5, 0xa2847615fb9e3cd0};

// Steps 0 to 3 of a round mix the columns of `v`, and 4 to 7 its diagonals.
template <int index>
[[gnu::always_inline]] inline void mix(Words& v, const Words& block) {
    constexpr int step = index % 8, skew = step / 4;
    constexpr int words = schedule[index / 8 % 10] >> (56 - 8 * step) & 0xff;
    uint64_t &a = v[step % 4], &b = v[4 + (step + skew) % 4], &c = v[8 + (step + 2 * skew) % 4],
             &d = v[12 + (step + 3 * skew) % 4];
    d = std::rotr(d ^ (a += b + block[words >> 4]), 32);
    b = std::rotr(b ^ (c += d), 24);
    d = std::rotr(d ^ (a += b + block[words & 15]), 16);
    b = std::rotr(b ^ (c += d), 63);
}

template <int... steps>
void compress(State& state, const Words& block, uint64_t length, bool is_last,
              std::integer_sequence<int, steps...>) {
    Words v;
    for (int i = 0; i < 8; ++i) v[i] = state[i], v[8 + i] = initial[i];
    v[12] ^= length;
    if (is_last) v[14] = ~v[14];
    (mix<steps>(v, block), ...);
    for (int i = 0; i < 8; ++i) state[i] ^= v[i] ^ v[8 + i];
}

}  // namespace

Digest digest_of(std::string_view form) {
    Digest digest;
    State state = initial;
    state[0] ^= 0x01010000 ^ digest.size();
    size_t done = 0;
    do {
        Words block{};
        done += form.copy(reinterpret_cast<char*>(block.data()), sizeof block, done);
        compress(state, block, done, done == form.size(),
                 std::make_integer_sequence<int, 12 * 8>());
    } while (done < form.size());
    std::memcpy(digest.data(), state.data(), digest.size());
    return digest;
}

}  // namespace canondb
