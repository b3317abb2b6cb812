#include "bindings/support.hpp"

namespace canondb {

void bind_decoders(nb::module_&) {}

}  // namespace canondb
