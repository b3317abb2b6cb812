#include "molecule/read/cxsmiles.hpp"

#include "molecule/identity/marks.hpp"
#include "molecule/read/scanner.hpp"

namespace canondb::molecule {
namespace {

class Reader {
  public:
    Reader(std::string_view fields, Record& record) : in_(fields), record_(record) {}

    bool read(bool reads_flag) {
        do {
            if (!read_field()) return false;
        } while (in_.take(','));
        record_.is_racemic = reads_flag && is_relative_;
        const auto is_tagged = [](const WrittenAtom& atom) { return atom.tag != Tag::none; };
        // Without groups to say what is relative, the flag earns a warning on RDKit's path.
        const bool warns = is_relative_ && !reads_flag && groups_.empty() &&
                           std::ranges::any_of(record_.atoms, is_tagged);
        return in_.at_end() && !warns;
    }

  private:
    bool read_field() {
        if (in_.take('$')) return read_labels();
        if (in_.take('r')) return is_relative_ = true;
        if (in_.take("a:")) return read_group(no_group);
        if (in_.take('&')) return read_numbered_group(false);
        if (in_.take('o')) return read_numbered_group(true);
        if (in_.take("^1:"))
            return for_each(record_.atoms, [](WrittenAtom& atom) { return atom.radicals = 1; });
        if (in_.take("c:") || in_.take("t:")) {
            return for_each(record_.bonds, [&](const WrittenBond& bond) { return is_idle(bond); });
        }
        if (!in_.take("f:")) return false;
        // Which components belong together says nothing of one molecule.
        while (in_.number() >= 0) {
            if (!in_.take('.') && !takes_comma()) return true;
        }
        return false;
    }

    // Takes a comma that goes on with a list, and leaves one that starts a field.
    bool takes_comma() { return in_.rest().size() > 1 && is_digit(in_.rest()[1]) && in_.take(','); }

    template <class Items, class Visit>
    bool for_each(Items& items, Visit visit) {
        do {
            const int index = in_.number();
            if (index < 0 || index >= size_of(items) || !visit(items[index])) return false;
        } while (takes_comma());
        return true;
    }

    bool read_numbered_group(bool is_or) {
        const int number = in_.number(4);
        return number >= 0 && in_.take(':') && read_group(make_group(is_or, number));
    }

    bool read_group(Group group) {
        if (std::ranges::count(groups_, group)) return false;
        groups_.push_back(group);
        return for_each(record_.atoms, [&](WrittenAtom& atom) {
            if (atom.absolute || atom.group != no_group) return false;
            atom.group = group;
            atom.absolute = group == no_group;
            return true;
        });
    }

    // Some programs call every double bond of a small ring cis or trans.
    bool is_idle(const WrittenBond& bond) const {
        const Skeleton& skeleton = record_.skeleton;
        for (const int end : {bond.begin, bond.end}) {
            if (record_.ligand_count(end) > 3) return false;
            for (const Link link : skeleton.links(end)) {
                if (record_.bonds[link.bond].is_sloped()) return false;
            }
        }
        const Link link{bond.end, skeleton.bond(bond.begin, bond.end)};
        return bond.order == double_bond &&
               skeleton.in_small_ring(bond.begin, link, largest_cis_only_ring);
    }

    // Takes only the numbered names of R-groups.
    bool read_labels() {
        if (!record_.notes.empty() || in_.rest().find('$') == std::string_view::npos) return false;
        Scanner labels(in_.until('$'));
        if (std::ranges::count(labels.rest(), ';') >= size_of(record_.atoms)) return false;
        for (int atom = 0; !labels.at_end(); ++atom) {
            const std::string_view label = labels.until(';');
            if (label.empty()) continue;
            Scanner name(label);
            name.take('_');
            if (!name.take('R') || name.number(4) < 0 || !name.at_end()) return false;
            if (record_.atoms[atom].element != dummy) return false;
            record_.notes.push_back({atom, std::string(label), {}});
        }
        return true;
    }

    Scanner in_;
    Record& record_;
    List<Group> groups_;
    bool is_relative_ = false;
};

}  // namespace

bool read_extension(std::string_view text, bool reads_flag, Record& record) {
    text = trimmed(text, " \t");
    if (text.size() < 3 || text.front() != '|' || text.back() != '|') return false;
    return Reader(text.substr(1, text.size() - 2), record).read(reads_flag);
}

}  // namespace canondb::molecule
