#include "form_set.hpp"

#include <algorithm>
#include <cstring>
#include <functional>
#include <utility>

namespace canondb {
namespace {

using Length = uint32_t;
constexpr size_t first_slots = 16, smallest_page = 256, largest_page = size_t{1} << 20;

std::string_view form_at(const char* entry) {
    Length length;
    std::memcpy(&length, entry, sizeof length);
    return {entry + sizeof length, length};
}

}  // namespace

FormSet::FormSet(size_t memory, int hash_bits)
    : limit_(memory),
      hash_mask_(hash_bits >= 64 ? ~uint64_t{0} : (uint64_t{1} << std::max(0, hash_bits)) - 1),
      slots_(first_slots) {}

uint64_t FormSet::hash(std::string_view form) const {
    return std::hash<std::string_view>{}(form)&hash_mask_;
}

int64_t FormSet::insert(std::string_view form, uint64_t hash, int64_t number) {
    const size_t mask = slots_.size() - 1;
    for (size_t i = hash & mask; slots_[i].entry; i = (i + 1) & mask) {
        if (slots_[i].hash == hash && form_at(slots_[i].entry) == form) {
            std::memcpy(&number, slots_[i].entry + sizeof(Length) + form.size(), sizeof number);
            return number;
        }
    }
    const auto length = static_cast<Length>(form.size());
    const size_t entry_size = sizeof length + form.size() + sizeof number;
    full_ = full_ || length != form.size() || !make_room(entry_size);
    if (full_) return not_held;
    std::memcpy(page_next_, &length, sizeof length);
    std::copy(form.begin(), form.end(), page_next_ + sizeof length);
    std::memcpy(page_next_ + sizeof length + form.size(), &number, sizeof number);
    free_slot(hash) = {page_next_, hash};
    page_next_ += entry_size;
    page_left_ -= entry_size;
    ++count_;
    return number;
}

bool FormSet::make_room(size_t entry_size) {
    if (4 * (count_ + 1) > 3 * slots_.size()) {
        // The old table and the new one exist side by side for a moment.
        if (memory_used() + 2 * slots_.size() * sizeof(Slot) > limit_) return false;
        for (const Slot& slot : std::exchange(slots_, std::vector<Slot>(2 * slots_.size()))) {
            if (slot.entry) free_slot(slot.hash) = slot;
        }
    }
    if (entry_size > page_left_) {
        const size_t size =
            std::max(entry_size, std::clamp(page_bytes_ / 4, smallest_page, largest_page));
        if (memory_used() + size > limit_) return false;
        page_next_ = pages_.emplace_back(std::make_unique_for_overwrite<char[]>(size)).get();
        page_left_ = size;
        page_bytes_ += size;
    }
    return true;
}

FormSet::Slot& FormSet::free_slot(uint64_t hash) {
    const size_t mask = slots_.size() - 1;
    size_t i = hash & mask;
    while (slots_[i].entry) i = (i + 1) & mask;
    return slots_[i];
}

}  // namespace canondb
