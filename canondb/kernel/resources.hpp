// The time and memory of one search, and what it counted.
#pragma once

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <limits>

#include "options.hpp"

namespace canondb {

struct Stats {
    int64_t trees = 0;
    int64_t nodes = 0;
    int64_t probe_nodes = 0;
    int64_t pruned_by_invariant = 0;
    int64_t pruned_by_automorphism = 0;
    int64_t leaves = 0;
    int64_t automorphisms = 0;
    int64_t depth = 0;
    int64_t peak_live_nodes = 0;
    int64_t peak_memory = 0;
};

// Counts work in arcs and array entries. Heuristics compare amounts of work, never times, so a
// run can be repeated exactly; the clock only ends it.
class Meter {
  public:
    void start(const Options& options) {
        options_ = &options;
        work_ = 0;
        next_look_ = look_interval;
        started_ = Clock::now();
        // A batch of short searches must be as easy to stop as one long search.
        allow_interrupt(started_);
    }

    void add(int64_t work) {
        work_ += work;
        if (work_ >= next_look_) look();
    }

    int64_t work() const { return work_; }

    // Throws TimeLimitError once the time is up, or whatever the interrupt check throws.
    void look();

  private:
    using Clock = std::chrono::steady_clock;
    static constexpr int64_t look_interval = 1 << 17;

    void allow_interrupt(Clock::time_point now);

    const Options* options_ = nullptr;
    int64_t work_ = 0, next_look_ = 0;
    Clock::time_point started_, last_interrupt_;
};

// Everything that grows with the search rather than with the graph is paid for here.
class Budget {
  public:
    void start(const Options& options) {
        const bool bounded = options.traversal != Traversal::bfs_exp;
        limit_ = bounded ? options.memory : std::numeric_limits<size_t>::max();
        used_ = peak_ = 0;
    }

    // Whether `bytes` more would stay within so many quarters of the limit. Cheap things stop
    // early, which leaves the last quarter to automorphisms.
    bool allows(size_t bytes, int quarters = 4) const {
        return used_ + bytes <= limit_ / 4 * quarters;
    }

    // The same for an owner that may hold a quarter of the limit, and holds `held` now.
    bool allows_share(size_t held, size_t bytes) const {
        return held + bytes <= limit_ / 4 && allows(bytes);
    }

    void take(size_t bytes) {
        used_ += bytes;
        peak_ = std::max(peak_, used_);
    }
    void give_back(size_t bytes) { used_ -= bytes; }
    size_t used() const { return used_; }
    size_t peak() const { return peak_; }

  private:
    size_t limit_ = 0, used_ = 0, peak_ = 0;
};

// An amount taken from a budget for as long as its owner lives.
class Lease {
  public:
    explicit Lease(Budget& budget, size_t bytes = 0) : budget_(budget) { resize(bytes); }
    Lease(const Lease&) = delete;
    Lease& operator=(const Lease&) = delete;
    ~Lease() { resize(0); }

    void resize(size_t bytes) {
        budget_.give_back(bytes_);
        budget_.take(bytes_ = bytes);
    }
    size_t size() const { return bytes_; }

  private:
    Budget& budget_;
    size_t bytes_ = 0;
};

struct Resources {
    Options options;
    Meter meter;
    Budget budget;
    Stats stats;
};

}  // namespace canondb
