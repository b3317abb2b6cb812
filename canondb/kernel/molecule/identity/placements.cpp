#include "molecule/identity/placements.hpp"

#include "errors.hpp"

namespace canondb::molecule {
namespace {

// Every token has an edge to every option of its sign. This keeps those below 100 MB.
constexpr size_t most_edges = 4'000'000;

}  // namespace

Placements::Placements(const Structure& structure, const Conjugation& conjugation,
                       const List<int>& system, List<int>& first_slot)
    : conjugation_(conjugation),
      system_(system),
      graph_(link(structure, first_slot)),
      usable_(edges_.size(), true),
      matching_(graph_, usable_) {
    // The structure as written is a perfect matching, so this finds one.
    for (int vertex = graph_.size() - 1; vertex >= 0; --vertex) matching_.cover(vertex);
}

Links Placements::link(const Structure& structure, List<int>& first_slot) {
    for (const int atom : system_) {
        const int charge = conjugation_.sites[atom].written;
        (charge < 0 ? anions_ : cations_) += std::abs(charge);
    }
    const auto slots = [&](int atom) {
        return conjugation_.sites[atom].pi + (cations_ && conjugation_.sites[atom].gains);
    };
    int vertices = anions_ + cations_;
    for (const int atom : system_) {
        const Site& site = conjugation_.sites[atom];
        const int first = first_slot[atom] = vertices;
        vertices += slots(atom);
        if (anions_ && site.anion != Place::none) {
            options.push_back({atom, -1, site.anion, first});
        }
        if (!cations_ || site.cation == Place::none) continue;
        if (site.gains) edges_.push_back({vertices - 1, vertices});
        for (int i = 0; i < site.cations; ++i) {
            options.push_back({atom, 1, site.cation, site.gains ? vertices++ : first + i});
        }
    }
    for (const int atom : system_) {
        for (const auto [other, bond] : structure.links(atom)) {
            if (other < atom || !conjugation_.is_open[bond] || !slots(other)) continue;
            const int first_edge = size_of(edges_);
            for (int x = 0; x < slots(atom); ++x) {
                for (int y = 0; y < slots(other); ++y) {
                    edges_.push_back({first_slot[atom] + x, first_slot[other] + y});
                }
            }
            bonds_.push_back({bond, first_edge, size_of(edges_)});
        }
    }
    for (Option& option : options) {
        option.first_edge = size_of(edges_);
        const int first = option.sign < 0 ? 0 : anions_;
        const int last = option.sign < 0 ? anions_ : anions_ + cations_;
        for (int token = first; token < last; ++token) edges_.push_back({option.vertex, token});
        option.last_edge = size_of(edges_);
        if (edges_.size() > most_edges) {
            throw LimitError("A conjugated system of " + std::to_string(system_.size()) +
                             " atoms has too many charges to compare its resonance structures.");
        }
    }
    for (const auto [bond, first, last] : bonds_) {
        const Place place = conjugation_.double_places[bond];
        const Bond& ends = structure.bonds[bond];
        // With one slot at either end, at most one of the bond's edges is matched.
        if (place == Place::none || std::min(slots(ends.begin), slots(ends.end)) != 1) continue;
        options.push_back({ends.begin, 0, place, -1, first, last});
    }
    spend(edges_.size());
    return Links(vertices, edges_);
}

void Placements::set_usable(const Option& option, bool usable) {
    // The first tokens of each sign are those that have cancelled.
    const int first = option.first_edge + (option.sign ? cancelled_ : 0);
    std::fill(usable_.begin() + first, usable_.begin() + option.last_edge, usable);
}

void Placements::set_usable(int token, bool usable) {
    for (const Link link : graph_.links(token)) usable_[link.bond] = usable;
}

bool Placements::cancel_charges() {
    for (; cancelled_ < std::min(anions_, cations_); ++cancelled_) {
        const int minus = cancelled_, plus = anions_ + cancelled_;
        const int a = matching_.unmatch(minus), b = matching_.unmatch(plus);
        set_usable(minus, false), set_usable(plus, false);
        if (matching_.cover(a)) continue;
        set_usable(minus, true), set_usable(plus, true);
        matching_.match(a, minus), matching_.match(b, plus);
        break;
    }
    return cancelled_ > 0;
}

int Placements::user(const Option& option) const {
    if (option.sign) {
        const int mate = matching_.mate(option.vertex);
        const bool is_used = mate < anions_ + cations_ && (mate < anions_) == (option.sign < 0);
        return is_used ? option.vertex : -1;
    }
    for (int e = option.first_edge; e < option.last_edge; ++e) {
        if (matching_.mate(edges_[e].begin) == edges_[e].end) return edges_[e].begin;
    }
    return -1;
}

bool Placements::deny(const Option& option) {
    set_usable(option, false);
    const int vertex = user(option);
    if (vertex < 0) return true;
    const int mate = matching_.unmatch(vertex);
    if (matching_.cover(vertex)) return true;
    allow(option);
    matching_.match(vertex, mate);
    return false;
}

bool Placements::write(Structure& structure, List<char>& rewritten) const {
    // The options for charges come first, in the order of the system's atoms.
    List<int> charges;
    bool has_moved = false;
    auto option = options.begin();
    for (const int atom : system_) {
        int& charge = charges.emplace_back();
        for (; option != options.end() && option->atom == atom; ++option) {
            if (user(*option) >= 0) charge += option->sign;
        }
        has_moved |= charge != conjugation_.sites[atom].written;
    }
    if (!has_moved) return false;
    for (int i = 0; i < size_of(system_); ++i) {
        const Site& site = conjugation_.sites[system_[i]];
        structure.atoms[system_[i]].charge = site.charge + charges[i];
        if (site.oxide < 0) continue;
        structure.atoms[system_[i]].charge = charges[i] >= 0;
        structure.atoms[site.oxide].charge = charges[i] > 0 ? 0 : -1;
        structure.bonds[structure.links(site.oxide)[0].bond].order = 1 + (charges[i] > 0);
    }
    for (const auto [bond, first, last] : bonds_) {
        rewritten[bond] = true;
        int& order = structure.bonds[bond].order = single_bond;
        for (int e = first; e < last; ++e)
            order += matching_.mate(edges_[e].begin) == edges_[e].end;
    }
    return true;
}

}  // namespace canondb::molecule
