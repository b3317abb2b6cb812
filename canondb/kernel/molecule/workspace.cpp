#include "molecule/workspace.hpp"

#include <array>
#include <bit>
#include <utility>

namespace canondb::molecule {
namespace {

// Blocks have 64 bytes times a power of two. A sanitizer must see each of them freed.
#ifdef __SANITIZE_ADDRESS__
constexpr int stocked_sizes = 0;
#else
constexpr int stocked_sizes = 10;
#endif

struct Stock {
    // A free block holds the address of the next one of its size.
    std::array<void*, stocked_sizes> first{};

    ~Stock() {
        for (void*& block : first) {
            while (block) ::operator delete(std::exchange(block, *static_cast<void**>(block)));
        }
    }
};

thread_local Stock stock;
thread_local Meter* current_meter = nullptr;

int size_class(std::size_t bytes) { return std::bit_width((std::max<size_t>(bytes, 1) - 1) >> 6); }

}  // namespace

void* take_block(std::size_t bytes) {
    const int size = size_class(bytes);
    if (size >= stocked_sizes) return ::operator new(bytes);
    void*& first = stock.first[size];
    if (!first) return ::operator new(std::size_t{64} << size);
    return std::exchange(first, *static_cast<void**>(first));
}

void return_block(void* block, std::size_t bytes) {
    const int size = size_class(bytes);
    if (size >= stocked_sizes) return ::operator delete(block);
    *static_cast<void**>(block) = std::exchange(stock.first[size], block);
}

Deadline::Deadline(const Options& options) {
    meter_.start(options);
    outer_ = std::exchange(current_meter, &meter_);
}

Deadline::~Deadline() { current_meter = outer_; }

void spend(int64_t steps) {
    if (current_meter) current_meter->add(steps);
}

void check_time() {
    if (current_meter) current_meter->look();
}

}  // namespace canondb::molecule
