// The paper's degree-1 visitor.
#pragma once

#include <cstdint>
#include <vector>

#include "visitor.hpp"

namespace canondb {

// Makes a cell discrete when all its vertices hang on one fixed vertex and on nothing else. Every
// order of them is the image of any other under an automorphism that moves nothing more.
class DegreeOneRefiner : public Visitor {
  public:
    unsigned begin_tree(Tree& tree) override;
    void refine(Tree& tree) override;

  private:
    std::vector<uint64_t> number_;
};

}  // namespace canondb
