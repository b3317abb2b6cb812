// A set of forms within a memory limit, for deduplication without a database.
#pragma once

#include <cstdint>
#include <memory>
#include <string_view>
#include <vector>

namespace canondb {

// Holds whole forms and compares them, so a collision of hashes merges nothing.
class FormSet {
  public:
    enum class Outcome : uint8_t { known, added, no_room };

    // Tests cut the hashes down to `hash_bits` to force collisions.
    explicit FormSet(size_t memory, int hash_bits = 64);
    FormSet(const FormSet&) = delete;
    FormSet& operator=(const FormSet&) = delete;

    uint64_t hash(std::string_view form) const;
    void prefetch(uint64_t hash) const { __builtin_prefetch(&slots_[hash & (slots_.size() - 1)]); }

    // Once a form has found no room the set stays as it is, so each form is either here for
    // good or the caller's to keep for good.
    Outcome insert(std::string_view form, uint64_t hash);

    size_t size() const { return count_; }
    size_t memory_used() const { return page_bytes_ + slots_.size() * sizeof(Slot); }

  private:
    struct Slot {
        const char* entry = nullptr;  // the form's length in four bytes, and then the form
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
