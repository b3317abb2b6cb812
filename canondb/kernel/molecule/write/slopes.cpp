#include "molecule/write/slopes.hpp"

#include <utility>

namespace canondb::molecule {
namespace {

class Chooser {
  public:
    Chooser(const Structure& structure, const Layout& layout, List<char>& symbols)
        : structure_(structure), layout_(layout), symbols_(symbols), mark_at_(structure.size()) {
        for (const Mark& mark : structure.marks) {
            if (mark.shape == Shape::planar)
                mark_at_[mark.sites[0]] = mark_at_[mark.sites[1]] = &mark;
        }
    }

    // Each end needs one sloped bond. Those that have no choice go first.
    void choose_bonds() {
        for (const int choices : {1, 2}) {
            for (const int atom : layout_.atoms) {
                if (!mark_at_[atom] || has_slope(atom)) continue;
                List<Link> options;
                for (const Link link : layout_.links(atom)) {
                    if (structure_.order(link) == single_bond) options.push_back(link);
                }
                if (size_of(options) != choices) continue;
                const Link best = std::ranges::min(options, {}, [&](Link link) {
                    return std::pair(!structure_.is_saturated(link.atom),
                                     layout_.is_digit(link.bond));
                });
                symbols_[best.bond] = undecided;
            }
        }
    }

    // A bond between two marked double bonds serves both, so one choice settles a whole polyene.
    // Around a ring that can fail, and then the text does not read back.
    void choose_symbols() {
        List<char> is_done(structure_.size());
        List<int> queue;
        for (const int first : layout_.atoms) {
            if (!mark_at_[first]) continue;
            for (queue.assign(1, first); !queue.empty();) {
                const Mark& mark = *mark_at_[queue.back()];
                queue.pop_back();
                if (!std::exchange(is_done[mark.sites[0]], true)) orient(mark, queue);
            }
        }
    }

    List<int> find_unspecified() const {
        List<int> found;
        for (const int atom : layout_.atoms) {
            if (mark_at_[atom] || !has_slope(atom)) continue;
            for (const Link link : structure_.links(atom)) {
                if (structure_.order(link) != double_bond) continue;
                const int end = follow_chain(structure_, atom, link).back();
                if (end > atom && has_slope(end) &&
                    !structure_.skeleton.in_small_ring(atom, link, largest_cis_only_ring)) {
                    found.push_back(link.bond);
                }
            }
        }
        return found;
    }

  private:
    static constexpr char undecided = '?';

    bool has_slope(int atom) const {
        return std::ranges::any_of(structure_.links(atom),
                                   [&](Link l) { return symbols_[l.bond]; });
    }

    void orient(const Mark& mark, List<int>& queue) {
        struct Arm {
            Link link;
            bool rises;  // as written, if the first ligands lie above
            int place;
        };
        List<Arm> arms;
        for (int end = 0; end < 2; ++end) {
            const int atom = mark.sites[end];
            for (const Link link : structure_.links(atom)) {
                if (!symbols_[link.bond]) continue;
                const bool is_after = layout_.place[link.atom] > layout_.place[atom];
                arms.push_back({link, (link.atom == mark.ligands(end)[0]) == is_after,
                                layout_.bond_places[link.bond]});
            }
        }
        if (arms.empty()) return;
        const Arm lead = std::ranges::min(arms, {}, [&](const Arm& arm) {
            return std::pair(symbols_[arm.link.bond] == undecided, arm.place);
        });
        const bool flips = lead.rises == (symbols_[lead.link.bond] == '\\');
        for (const Arm& arm : arms) {
            symbols_[arm.link.bond] = arm.rises != flips ? '/' : '\\';
            if (mark_at_[arm.link.atom]) queue.push_back(arm.link.atom);
        }
    }

    const Structure& structure_;
    const Layout& layout_;
    List<char>& symbols_;
    List<const Mark*> mark_at_;
};

}  // namespace

Slopes::Slopes(const Structure& structure, const Layout& layout) : symbols(structure.bonds.size()) {
    if (!std::ranges::count(structure.marks, Shape::planar, &Mark::shape)) return;
    Chooser chooser(structure, layout, symbols);
    chooser.choose_bonds();
    chooser.choose_symbols();
    unspecified = chooser.find_unspecified();
}

void separate_oxides(Structure& structure) {
    for (const Mark& mark : structure.marks) {
        for (int end = 0; end < 2 && mark.shape == Shape::planar; ++end) {
            const int atom = mark.sites[end], ligand = std::ranges::max(mark.ligands(end));
            if (ligand < 0 || std::ranges::min(mark.ligands(end)) >= 0) continue;
            Bond& bond = structure.bonds[structure.skeleton.bond(atom, ligand)];
            if (bond.order != double_bond) continue;
            bond.order = single_bond;
            ++structure.atoms[atom].charge, --structure.atoms[ligand].charge;
        }
    }
}

List<int> follow_chain(const Structure& structure, int start, Link step) {
    List<int> chain{start, step.atom};
    while (chain.back() != start && structure.degree(chain.back()) == 2) {
        const auto links = structure.links(chain.back());
        const Link next = links[links[0].atom == chain.end()[-2]];
        if (structure.order(next) != double_bond) break;
        chain.push_back(next.atom);
    }
    return chain;
}

}  // namespace canondb::molecule
