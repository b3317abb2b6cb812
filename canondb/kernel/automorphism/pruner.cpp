#include "automorphism/pruner.hpp"

#include <utility>

namespace canondb {
namespace {

// Drawing for a level ends after this many elements in a row that join no orbits.
constexpr int patience = 4;
// Such elements are still kept up to this count: the levels below may need them.
constexpr size_t spare_generators = 6;
constexpr size_t short_orbit = 4, many_generators = 12;
// What a new level costs, for each point that a generator moves.
constexpr int work_per_move = 4;
// Movers stand in for a chain of at least so many levels, at a node with few children.
constexpr int long_chain = 4;
constexpr size_t few_children = 16;

}  // namespace

void Pruner::reset(bool lists_essential) {
    release();
    lists_essential_ = lists_essential;
    chain_prepared_ = false;
    anchor_ = 0;
    leaders_.forget();
    orbits_.reset(tree_.graph().size());
}

void Pruner::release() {
    movers_.clear();
    active_.clear();
    active_moves_ = 0;
    waiting_.clear();
    kept_.clear();
    chain_.clear();
    essential.clear();
}

Generator Pruner::store(std::span<const Move> moves) {
    Budget& budget = tree_.resources().budget;
    if (!budget.allows(Permutation::cost(moves.size()))) return nullptr;
    return std::make_shared<Permutation>(moves, tree_.graph().size(), budget);
}

void Pruner::join_orbits(std::span<const Move> moves) {
    if (orbits_.add(moves) && lists_essential_) essential.emplace_back(moves.begin(), moves.end());
    tree_.resources().meter.add(2 * moves.size());
}

void Pruner::activate(const Generator& generator) {
    join_orbits(generator->moves());
    active_.push_back(generator);
    active_moves_ += generator->moves().size();
}

void Pruner::add(std::span<const Move> moves, bool worth_keeping) {
    if (const Generator generator = worth_keeping ? store(moves) : nullptr)
        return activate(generator);
    join_orbits(moves);
}

void Pruner::move_anchor(int depth) {
    if (depth == anchor_ && kept_.empty()) return;
    if (!chain_.empty()) chain_.clear();
    if (depth > anchor_ || !kept_.empty()) {
        for (Generator& generator : active_) waiting_.emplace_back(0, std::move(generator));
        for (Generator& generator : kept_) waiting_.emplace_back(0, std::move(generator));
        active_.clear();
        movers_.clear();
        active_moves_ = 0;
        kept_.clear();
        for (auto& [fixed, generator] : waiting_) {
            fixed = tree_.fixed_prefix(generator->moves());
            tree_.resources().meter.add(generator->moves().size());
        }
        std::ranges::stable_sort(waiting_, {}, [](const auto& entry) { return entry.first; });
        orbits_.clear();
        essential.clear();
        leaders_.forget();
    } else {
        leaders_.move_up(tree_, anchor_, depth);
    }
    anchor_ = depth;
    for (; !waiting_.empty() && waiting_.back().first >= depth; waiting_.pop_back()) {
        activate(waiting_.back().second);
    }
}

void Pruner::consider(int depth, int64_t stake) {
    at_anchor_ = depth == anchor_;
    redundant_ = {};
    if (at_anchor_ || active_.empty()) return;
    Level* const level = update_chain(depth, stake);
    if (!level) return consider_movers(depth);
    if (level->redundant_from != level->generators.size()) {
        const std::span<const int> children = tree_.children(depth);
        if (!tree_.resources().budget.allows(children.size_bytes())) return;
        find_orbits(*level, children);
        level->redundant.clear();
        level->redundant.reserve(children.size());
        for (int child : children) {
            if (!scratch_.is_least(child)) level->redundant.push_back(child);
        }
        std::ranges::sort(level->redundant);
        level->redundant_from = level->generators.size();
        pay_for(*level);
    }
    redundant_ = level->redundant;
}

void Pruner::consider_movers(int depth) {
    const std::span<const int> children = tree_.children(depth);
    if (children.size() > few_children || depth < anchor_ + long_chain) return;
    movers_.update(active_, tree_.graph().size());
    prepare_chain();
    scratch_.clear();
    for (int child : children) {
        movers_.for_each(child, [&](int index) {
            const std::span<const Move> moves = active_[index]->moves();
            if (tree_.fixed_prefix(moves) >= depth) scratch_.add(moves);
            tree_.resources().meter.add(2 * moves.size());
        });
    }
    redundant_by_movers_.clear();
    for (int child : children) {
        if (!scratch_.is_least(child)) redundant_by_movers_.push_back(child);
    }
    std::ranges::sort(redundant_by_movers_);
    redundant_ = redundant_by_movers_;
}

std::span<const int> Pruner::candidates() {
    if (at_anchor_) return leaders_.children(tree_, orbits_);
    tree_.resources().meter.add(tree_.node().target_size);
    return tree_.children(tree_.depth());
}

void Pruner::drop_stale_levels() {
    const auto is_stale = [&] {
        const int at = anchor_ + static_cast<int>(chain_.size());
        return at > tree_.depth() || chain_.back().serial != tree_.node(at).serial;
    };
    while (!chain_.empty() && is_stale()) chain_.pop_back();
}

// Returns the level of the node at `depth`, or null if no known automorphism fixes that node or
// the missing levels would cost more than `stake`.
Pruner::Level* Pruner::update_chain(int depth, int64_t stake) {
    drop_stale_levels();
    const int64_t missing_levels = depth - anchor_ - std::ssize(chain_);
    if (work_per_move * active_moves_ * missing_levels > stake) return nullptr;
    std::span<const Generator> parent = active_;
    Budget& budget = tree_.resources().budget;
    Level* level = nullptr;
    for (int at = anchor_ + 1; at <= depth; ++at) {
        if (parent.empty()) return nullptr;
        const size_t index = at - anchor_ - 1;
        if (index == chain_.size()) {
            if (!budget.allows(sizeof(Level))) return nullptr;
            chain_.emplace_back(budget).serial = tree_.node(at).serial;
            pay_for(chain_.back());
        }
        level = &chain_[index];
        if (level->inherited < parent.size()) inherit(*level, parent, tree_.path()[at - 1]);
        parent = level->generators;
    }
    return parent.empty() ? nullptr : level;
}

void Pruner::inherit(Level& level, std::span<const Generator> parent, int point) {
    Resources& resources = tree_.resources();
    const size_t first_new = std::exchange(level.inherited, parent.size());
    const auto append = [&](Generator generator) {
        // A list that grows may double.
        const size_t growth = 2 * (level.generators.size() + 1) * sizeof(Generator);
        if (!generator || !resources.budget.allows(growth)) return;
        level.generators.push_back(std::move(generator));
        pay_for(level);
    };
    std::vector<size_t> moving;
    for (size_t i = first_new; i < parent.size(); ++i) {
        if (parent[i]->image(point) == point) {
            append(parent[i]);
        } else {
            moving.push_back(i);
        }
    }
    resources.meter.add(8 * (parent.size() - first_new));
    if (moving.empty() || !resources.options.schreier) return;

    prepare_chain();
    // With a short orbit among many generators, the others are unlikely to lose much.
    if (schreier_.span_orbit(point, parent) <= short_orbit &&
        level.generators.size() >= many_generators) {
        for (size_t index : moving) {
            const std::span<const Move> moves = schreier_.draw(index);
            if (!moves.empty()) append(store(moves));
        }
        return;
    }
    find_orbits(level);
    // One element for each generator that is lost keeps the rank of a 2-group; random ones follow.
    int useless = 0;
    for (size_t i = 0; i < moving.size() || useless < patience; ++i) {
        const bool replaces = i < moving.size();
        const std::span<const Move> moves = replaces ? schreier_.draw(moving[i]) : schreier_.draw();
        const bool joins = scratch_.add(moves);
        useless = joins ? 0 : useless + 1;
        const bool spare = replaces || level.generators.size() < spare_generators;
        if (joins || (spare && !moves.empty())) append(store(moves));
    }
}

void Pruner::prepare_chain() {
    if (std::exchange(chain_prepared_, true)) return;
    scratch_.reset(tree_.graph().size());
    schreier_.reset(tree_.graph().size());
}

// Puts the level's orbits in scratch_: all of them, or at least those within a cell.
void Pruner::find_orbits(const Level& level, std::span<const int> cell) {
    prepare_chain();
    scratch_.clear();
    for (const Generator& generator : level.generators) {
        const std::span<const Move> moves = generator->moves();
        if (cell.empty() || 4 * cell.size() > moves.size()) {
            scratch_.add(moves);
            tree_.resources().meter.add(2 * moves.size());
            continue;
        }
        for (int point : cell) {
            const Move move{point, generator->image(point)};
            if (move.to != point) scratch_.add({&move, 1});
        }
        tree_.resources().meter.add(2 * cell.size());
    }
}

void Pruner::pay_for(Level& level) {
    level.lease.resize(sizeof(Level) + level.generators.capacity() * sizeof(Generator) +
                       level.redundant.capacity() * sizeof(int));
}

void Pruner::keep_chain() {
    // Finding the generators again takes at most about as long as the search has so far.
    update_chain(tree_.depth(), 4 * tree_.resources().meter.work());
    for (const Level& level : chain_)
        kept_.insert(kept_.end(), level.generators.begin(), level.generators.end());
    // Most of them were handed down from level to level, and are known already.
    std::vector<const Permutation*> known;
    for (const Generator& generator : active_) known.push_back(generator.get());
    std::ranges::sort(known);
    std::erase_if(kept_, [&](const Generator& generator) {
        const auto place = std::ranges::lower_bound(known, generator.get());
        if (place != known.end() && *place == generator.get()) return true;
        known.insert(place, generator.get());
        return false;
    });
}

}  // namespace canondb
