// The kernel's exceptions. The binding turns each into the canondb error of the same name.
#pragma once

#include <stdexcept>

namespace canondb {

struct ItemError : std::runtime_error {
    using std::runtime_error::runtime_error;
};

struct UsageError : std::runtime_error {
    using std::runtime_error::runtime_error;
};

struct LimitError : std::runtime_error {
    using std::runtime_error::runtime_error;
};

struct TimeLimitError : LimitError {
    using LimitError::LimitError;
};

}  // namespace canondb
