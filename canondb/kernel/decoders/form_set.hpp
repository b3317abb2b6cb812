// A set of forms within a memory limit, for deduplication without a database.
#pragma once

#include <cstdint>
#include <memory>
#include <string_view>
#include <vector>

namespace canondb {

// Holds whole forms and compares them, so a collision of hashes merges nothing. With each form it
// keeps the number of the record that came first with it.
class FormSet {
  public:
    static constexpr int64_t no_form = -1, not_held = -2;

    // Tests cut the hashes down to `hash_bits` to force collisions.
    explicit FormSet(size_t memory, int hash_bits = 64);
    FormSet(const FormSet&) = delete;
    FormSet& operator=(const FormSet&) = delete;

    uint64_t hash(std::string_view form) const;
    void prefetch(uint64_t hash) const { __builtin_prefetch(&slots_[hash & (slots_.size() - 1)]); }

    // Returns the number of the form's first record, which is `number` if the form is new, or
    // `not_held`. Once a form has found no room the set stays as it is, so each form is either
    // here for good or the caller's to keep for good.
    int64_t insert(std::string_view form, uint64_t hash, int64_t number);

    bool is_full() const { return full_; }
    size_t size() const { return count_; }
    size_t memory_used() const { return page_bytes_ + slots_.size() * sizeof(Slot); }

  private:
    struct Slot {
        const char* entry = nullptr;  // the form's length in four bytes, the form, its number
        uint64_t hash = 0;
    };

    bool make_room(size_t entry_size);
    Slot& free_slot(uint64_t hash);

    size_t limit_;
    uint64_t hash_mask_;
    std::vector<Slot> slots_;
    std::vector<std::unique_ptr<char[]>> pages_;
    char* page_next_ = nullptr;
    size_t page_left_ = 0, page_bytes_ = 0, count_ = 0;
    bool full_ = false;
};

}  // namespace canondb
