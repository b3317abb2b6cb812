// What every binding file needs.
#pragma once

#include <nanobind/nanobind.h>

#include <memory>
#include <string_view>

#include "bindings/gil.hpp"
#include "canonizer.hpp"

namespace canondb {

namespace nb = nanobind;

void bind_molecule(nb::module_& module);
void bind_record(nb::module_& module);
void bind_writing(nb::module_& module);
void bind_decoders(nb::module_& module);
void bind_rows(nb::module_& module);

// The default search under these limits. It answers Ctrl-C, whether or not the GIL is held.
Options default_options(size_t memory, double timeout);

inline nb::bytes to_bytes(std::string_view text) { return nb::bytes(text.data(), text.size()); }

// This thread's canonizer, for the length of a call. A call made meanwhile, from a visitor or a
// signal handler, gets another one. The arrays of a large graph are not kept afterwards.
class BorrowedCanonizer {
  public:
    BorrowedCanonizer() : canonizer_(idle_ ? std::move(idle_) : std::make_unique<Canonizer>()) {}
    ~BorrowedCanonizer() {
        if (!large_) idle_ = std::move(canonizer_);
    }

    Canonizer& operator()(const Graph& graph) {
        large_ |= graph.n + graph.edges.size() > 1'000'000;
        return *canonizer_;
    }

  private:
    static inline thread_local std::unique_ptr<Canonizer> idle_;
    std::unique_ptr<Canonizer> canonizer_;
    bool large_ = false;
};

}  // namespace canondb
