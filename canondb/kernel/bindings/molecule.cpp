#include "bindings/support.hpp"

namespace canondb {

void bind_molecule(nb::module_&) {}

}  // namespace canondb
