// The cells that refinement has yet to count arcs from.
#pragma once

#include <algorithm>
#include <cassert>
#include <cstdint>
#include <vector>

#include "partition.hpp"

namespace canondb {

// Invariant: the counts from a cell that does not wait follow from those of cells that do, and from
// what the partition already shows. So the partition is equitable when the queue is empty.
//
// Singletons go first: they are cheap, and make the larger splitters smaller.
class SplitterQueue {
  public:
    struct Mark {
        int front[2], back[2];
    };

    void attach(const Partition& partition) {
        partition_ = &partition;
        // Every push stands for one more cell, so no refinement makes more than n.
        const int n = partition.size();
        if (std::ssize(cells_) < 2 * n) cells_.resize(2 * n);
        waits_.assign(n, false);
        front_[0] = back_[0] = 0;
        second_lane_ = front_[1] = back_[1] = n;
    }

    void push(int start) {
        assert(!waits_[start] && partition_->starts_cell(start));
        assert(back_[0] <= second_lane_ && back_[1] <= 2 * second_lane_);
        waits_[start] = true;
        cells_[back_[partition_->length[start] > 1]++] = start;
    }

    // Counts from one fragment follow from those from the whole cell and the other fragments, so
    // the first largest is left out unless the whole cell was still waiting.
    void push_fragments(int start, int end) {
        const int* const length = partition_->length.data();
        int skipped = start;
        if (!waits_[start]) {
            for (int at = start + length[start]; at < end; at += length[at]) {
                if (length[at] > length[skipped]) skipped = at;
            }
        }
        for (int at = start; at < end; at += length[at]) {
            if (at != skipped) push(at);
        }
    }

    // The same for a cell that has split in two.
    void push_half(int start, int second) {
        const int* const length = partition_->length.data();
        push(waits_[start] | (length[second] <= length[start]) ? second : start);
    }

    // Both return -1 if no cell waits.
    int front() const {
        const int lane = front_[0] == back_[0];
        return front_[lane] == back_[lane] ? -1 : cells_[front_[lane]];
    }
    int pop() {
        const int lane = front_[0] == back_[0];
        if (front_[lane] == back_[lane]) return -1;
        const int start = cells_[front_[lane]++];
        waits_[start] = false;
        return start;
    }

    void clear() {
        for (int lane : {0, 1}) {
            for (int i = front_[lane]; i < back_[lane]; ++i) waits_[cells_[i]] = false;
            front_[lane] = back_[lane] = lane * second_lane_;
        }
    }

    // Undoes the pushes and pops since a mark, if there was no clear() between.
    Mark mark() const { return {{front_[0], front_[1]}, {back_[0], back_[1]}}; }
    void roll_back(Mark mark) {
        for (int lane : {0, 1}) {
            for (int i = mark.back[lane]; i < back_[lane]; ++i) waits_[cells_[i]] = false;
        }
        for (int lane : {0, 1}) {
            const int popped = std::min(front_[lane], mark.back[lane]);
            for (int i = mark.front[lane]; i < popped; ++i) waits_[cells_[i]] = true;
            front_[lane] = mark.front[lane];
            back_[lane] = mark.back[lane];
        }
    }

  private:
    const Partition* partition_ = nullptr;
    std::vector<int> cells_;  // two lanes: singletons, and the others
    int front_[2] = {}, back_[2] = {}, second_lane_ = 0;
    // By cell. A store to a char would make the compiler load every array's address again.
    std::vector<uint16_t> waits_;
};

}  // namespace canondb
