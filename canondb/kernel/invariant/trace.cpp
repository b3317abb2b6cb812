#include "invariant/trace.hpp"

#include <utility>

namespace canondb {

void Trace::clear() {
    best_.clear();
    nodes_.clear();
    accept_better_nodes();
    lease_.resize(0);
}

void Trace::begin_node(int depth) {
    depth_ = depth;
    fork_ = depth ? nodes_[depth - 1].end : 0;
    rest_.clear();
    verdict_ = depth < static_cast<int>(nodes_.size()) ? Verdict::equal : Verdict::better;
    expected_ = verdict_ == Verdict::equal ? &best_[fork_] : &no_entry;
    lost_ = false;
}

void Trace::differ(uint64_t value) {
    if (verdict_ == Verdict::equal) {
        verdict_ = value > *expected_ ? Verdict::better : Verdict::worse;
        lost_ = verdict_ == Verdict::worse && !nodes_[depth_].stalled;
        fork_ = std::exchange(expected_, &no_entry) - best_.data();
    }
    if (!lost_) rest_.push_back(value);
}

Verdict Trace::end_node(int cells) {
    add(entry(scheme::end_entry, cells, 0));
    if (lost_ || verdict_ == Verdict::equal) return verdict_;
    const bool stalled = cells < stall_limit_;
    if (depth_ < static_cast<int>(nodes_.size()) && stalled != nodes_[depth_].stalled) {
        verdict_ = stalled ? Verdict::worse : Verdict::better;
    }
    if (verdict_ == Verdict::better && passes_over_) {
        passed_over_ = true;
        verdict_ = Verdict::worse;
    }
    if (verdict_ == Verdict::better) {
        best_.resize(fork_);
        best_.insert(best_.end(), rest_.begin(), rest_.end());
        nodes_.resize(depth_);
        nodes_.push_back({best_.size(), stalled});
        lease_.resize(std::max(lease_.size(), best_.size() * sizeof(uint64_t)));
    }
    return verdict_;
}

}  // namespace canondb
