// The memory and the time of the work on a molecule. Both belong to the thread, so that the steps
// of the identity can be written with plain values and need not hand either around.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "resources.hpp"

namespace canondb::molecule {

// Small blocks return to the thread's own stock, so after the first few molecules nothing is
// allocated.
void* take_block(std::size_t bytes);
void return_block(void* block, std::size_t bytes);

template <class T>
struct Recycling {
    using value_type = T;

    Recycling() = default;
    template <class Other>
    Recycling(const Recycling<Other>&) {}

    T* allocate(std::size_t count) { return static_cast<T*>(take_block(count * sizeof(T))); }
    void deallocate(T* block, std::size_t count) { return_block(block, count * sizeof(T)); }
    bool operator==(const Recycling&) const = default;
};

template <class T>
using List = std::vector<T, Recycling<T>>;

template <class Container>
int size_of(const Container& container) {
    return static_cast<int>(container.size());
}

// While one lives, `spend` and `check_time` throw once the timeout has passed or on Ctrl-C.
class Deadline {
  public:
    explicit Deadline(const Options& options);
    Deadline(const Deadline&) = delete;
    ~Deadline();

  private:
    Meter meter_;
    Meter* outer_;
};

// Every loop that may take more than linear time reports its steps.
void spend(int64_t steps);
void check_time();

}  // namespace canondb::molecule
