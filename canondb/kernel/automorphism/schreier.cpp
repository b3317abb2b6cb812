#include "automorphism/schreier.hpp"

#include <numeric>

#include "mix.hpp"

namespace canondb {
namespace {

// Bounds the length of a product. Points further out are left unused.
constexpr int longest_word = 24;

}  // namespace

void Schreier::reset(int points) {
    orbit_.clear();
    step_.assign(points, {});
    product_.resize(points);
    std::iota(product_.begin(), product_.end(), 0);
    is_touched_.assign(points, false);
    touched_.clear();
    state_ = 0;
}

size_t Schreier::random(size_t below) { return mix(++state_) % below; }

size_t Schreier::span_orbit(int point, std::span<const Generator> generators) {
    generators_ = generators;
    for (int old : orbit_) step_[old] = {};
    orbit_.assign(1, point);
    step_[point].parent = point;
    shallow_ = 0;
    for (int depth = 0; depth < longest_word && shallow_ < orbit_.size(); ++depth) {
        for (const size_t end = orbit_.size(); shallow_ < end; ++shallow_) {
            const int from = orbit_[shallow_];
            for (size_t i = 0; i < generators.size(); ++i) {
                const int to = generators[i]->image(from);
                if (step_[to].parent >= 0) continue;
                step_[to] = {from, static_cast<int>(i)};
                orbit_.push_back(to);
            }
            meter_.add(4 * generators.size());
        }
    }
    return orbit_.size();
}

// Turns the product into "this permutation, then the product", in time for the moved points.
void Schreier::apply_first(std::span<const Move> moves, bool inverse) {
    values_.resize(moves.size());
    const auto source = inverse ? &Move::from : &Move::to;
    const auto target = inverse ? &Move::to : &Move::from;
    for (size_t i = 0; i < moves.size(); ++i) values_[i] = product_[moves[i].*source];
    for (size_t i = 0; i < moves.size(); ++i) {
        const int point = moves[i].*target;
        product_[point] = values_[i];
        if (!is_touched_[point]) {
            is_touched_[point] = true;
            touched_.push_back(point);
        }
    }
    meter_.add(2 * moves.size());
}

// The element goes along the tree to some point, takes the generator, and returns along the tree.
std::span<const Move> Schreier::draw(size_t generator) {
    moves_.clear();
    const int root = orbit_[0];
    int from = root, to = root;
    bool on_tree = true;
    for (int tries = 0; tries < 4 && on_tree; ++tries) {
        from = orbit_[random(shallow_)];
        to = generators_[generator]->image(from);
        on_tree = step_[to].parent == from && step_[to].generator == static_cast<int>(generator);
    }
    if (on_tree) return moves_;

    word_.clear();
    for (; to != root; to = step_[to].parent) word_.push_back(step_[to].generator);
    for (size_t i = word_.size(); i-- > 0;) apply_first(generators_[word_[i]]->moves(), true);
    apply_first(generators_[generator]->moves(), false);
    for (; from != root; from = step_[from].parent) {
        apply_first(generators_[step_[from].generator]->moves(), false);
    }
    const auto collect = [&](int point) {
        if (product_[point] != point) moves_.push_back({point, product_[point]});
        product_[point] = point;
        is_touched_[point] = false;
    };
    if (8 * touched_.size() > product_.size()) {
        for (size_t point = 0; point < product_.size(); ++point) collect(static_cast<int>(point));
    } else {
        for (int point : touched_) collect(point);
    }
    touched_.clear();
    return moves_;
}

}  // namespace canondb
