#include "search/convoys.hpp"

#include <algorithm>
#include <cassert>
#include <ranges>

namespace canondb {
namespace {

constexpr int many_children = 128, costly_child = 600;
// Convoys are first tried when the losers have cost this many whole refinements.
constexpr int first_allowance = 4;
constexpr int least_convoy = 4;

// Compares the entries of a step with the start of `best`, which it then drops.
Verdict follow(std::span<const uint64_t> entries, std::span<const uint64_t>& best) {
    // The best trace ends with an entry that no step makes, so the two differ before it runs out.
    const auto [own, other] = std::ranges::mismatch(entries, best);
    if (own != entries.end()) return *own < *other ? Verdict::worse : Verdict::better;
    best = best.subspan(entries.size());
    return Verdict::equal;
}

}  // namespace

void Convoys::reset() {
    shift_.reset();
    accounts_.clear();
    lost_at_.clear();
}

void Convoys::note_loss(int child, int64_t work) {
    const Tree::Node& node = tree_.node();
    if (node.target_size < many_children) return;
    const Adjacency& graph = tree_.graph();
    if (std::ssize(accounts_) <= tree_.depth()) accounts_.resize(tree_.depth() + 1);
    Account& account = accounts_[tree_.depth()];
    if (account.serial != node.serial) {
        const int64_t refinement = 8 * int64_t{graph.size()} + 2 * int64_t{graph.arcs()};
        account = {.serial = node.serial,
                   .allowed = first_allowance * refinement,
                   .left = node.target_size};
    }
    account.work += work;
    work_per_child_ = account.work / ++account.losers;
    --account.left;
    const int64_t stake = account.left * work_per_child_;
    // A cheap child is near a flaw, which makes it a poor place to seek a shift.
    if (account.work < account.allowed || stake < 2 * account.allowed ||
        work_per_child_ < costly_child || 2 * work < work_per_child_ ||
        tree_.trace_to_match().empty()) {
        return;
    }
    credit_ = account.work;
    const int ruled_out = shift_.find(child, stake / 8) ? send_convoys() : 0;
    if (ruled_out < account.losers) account.allowed *= 4;
    if (ruled_out) {
        const auto open = std::ranges::count_if(tree_.children(tree_.depth()), [&](int v) {
            return v == stand_in(v) && !rules_out(v);
        });
        account.left = std::min(account.left, static_cast<int>(open));
    }
    account.work = account.losers = 0;
}

// Equivalent children have one trace, and only the least of them is ever built.
int Convoys::stand_in(int child) const {
    return tree_.depth() == pruner_.anchor() ? pruner_.least_in_orbit(child) : child;
}

// Returns how many children they rule out.
int Convoys::send_convoys() {
    rows_ = tree_.graph();
    stepper_.attach(rows_, tree_.partition());
    lost_at_.resize(rows_.size());
    ruled_out_ = 0;
    measure_clearance();
    for (int leader : by_clearance_ | std::views::reverse) {
        if (credit_ < 0) break;
        if (clearance_[leader] < 0 || tree_.partition().cell[leader] != tree_.node().target)
            continue;
        const Convoy convoy = gather(leader);
        if (convoy.open < least_convoy) continue;
        const int64_t before = meter_.work();
        drive(convoy);
        credit_ -= meter_.work() - before;
    }
    return ruled_out_;
}

void Convoys::measure_clearance() {
    const Adjacency& graph = tree_.graph();
    clearance_.assign(graph.size(), -1);
    by_clearance_.clear();
    const auto list = [&](int v, int clearance) {
        if (clearance_[v] >= 0 || tree_.partition().is_fixed(v)) return;
        clearance_[v] = clearance;
        by_clearance_.push_back(v);
    };
    for (int v = 0; v < graph.size(); ++v) {
        if (!shift_.reach(v).ahead) list(v, 0);
    }
    for (size_t i = 0; i < by_clearance_.size(); ++i) {
        const int v = by_clearance_[i];
        for (int u : graph.neighbours(v)) list(u, clearance_[v] + 1);
    }
    meter_.add(graph.size() + graph.arcs());
}

// The leader must be the last to meet a flaw, since all others have to leave when it does.
Convoys::Convoy Convoys::gather(int leader) {
    const int clearance = std::exchange(clearance_[leader], -1);
    const auto count_followers = [&](int direction, int most) {
        int count = 0;
        for (int last = clearance; count < most; ++count) {
            int& next = clearance_[shift_.image(leader, direction * (count + 1))];
            if (next < 0 || next > last) break;
            last = std::exchange(next, -1);
        }
        return count;
    };
    const Shift::Reach reach = shift_.reach(leader);
    Convoy convoy{leader, count_followers(-1, reach.back), count_followers(1, reach.ahead)};
    for (int power = -convoy.back; power <= convoy.ahead; ++power) {
        convoy.open += !rules_out(stand_in(shift_.image(leader, power)));
    }
    return convoy;
}

void Convoys::drive(Convoy convoy) {
    auto& [leader, back, ahead, open] = convoy;
    const Stepper::Mark start = stepper_.mark();
    std::span<const uint64_t> best = tree_.trace_to_match();
    Verdict verdict = follow(stepper_.individualize(leader), best);
    while (verdict == Verdict::equal && (back || ahead) && stepper_.splitter() >= 0) {
        Shift::Reach kept{back, ahead};
        for (int v : stepper_.partition().members(stepper_.splitter())) {
            const Shift::Reach reach = shift_.reach(v);
            kept = {std::min(kept.back, reach.back), std::min(kept.ahead, reach.ahead)};
        }
        for (; back > kept.back; --back) leave(leader, -back, best);
        for (; ahead > kept.ahead; --ahead) leave(leader, ahead, best);
        verdict = step(0, best);
    }
    for (int power = -back; power <= ahead && verdict == Verdict::worse; ++power) {
        rule_out(shift_.image(leader, power));
    }
    stepper_.roll_back(start);
}

void Convoys::leave(int leader, int power, std::span<const uint64_t> best) {
    const int child = shift_.image(leader, power);
    if (rules_out(stand_in(child))) return;
    const Stepper::Mark fork = stepper_.mark();
    const int64_t until = meter_.work() + work_per_child_ / 2;
    Verdict verdict = Verdict::equal;
    while (verdict == Verdict::equal && stepper_.splitter() >= 0 && meter_.work() < until) {
        verdict = step(power, best);
    }
    stepper_.roll_back(fork);
    if (verdict == Verdict::worse) rule_out(child);
}

// Takes the next step as the child with this power would.
Verdict Convoys::step(int power, std::span<const uint64_t>& best) {
    const Adjacency& graph = tree_.graph();
    for (int v : stepper_.partition().members(stepper_.splitter())) {
        const int own = power ? shift_.image(v, power) : v;
        assert(graph.degree(own) == graph.degree(v));
        for (int arc = graph.first[own], to = graph.first[v]; arc < graph.first[own + 1];
             ++arc, ++to) {
            rows_.head[to] = power ? shift_.image(graph.head[arc], -power) : graph.head[arc];
            if (graph.coloured()) rows_.colour[to] = graph.colour[arc];
        }
        meter_.add(graph.degree(v));
    }
    return follow(stepper_.step(), best);
}

void Convoys::rule_out(int child) {
    const int64_t serial = tree_.node().serial;
    if (std::exchange(lost_at_[stand_in(child)], serial) == serial) return;
    credit_ += work_per_child_ / 2;
    ++ruled_out_;
}

}  // namespace canondb
