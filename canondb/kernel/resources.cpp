#include "resources.hpp"

#include <cstdio>

#include "errors.hpp"

namespace canondb {

void Meter::look() {
    next_look_ = work_ + look_interval;
    const Clock::time_point now = Clock::now();
    if (std::chrono::duration<double>(now - started_).count() > options_->timeout) {
        char message[128];
        std::snprintf(message, sizeof message,
                      "The search did not finish within its timeout of %g s. "
                      "Raise the timeout to let it go on.",
                      options_->timeout);
        throw TimeLimitError(message);
    }
    allow_interrupt(now);
}

void Meter::allow_interrupt(Clock::time_point now) {
    if (options_->interrupt && now - last_interrupt_ > std::chrono::milliseconds(50)) {
        last_interrupt_ = now;
        options_->interrupt();
    }
}

}  // namespace canondb
