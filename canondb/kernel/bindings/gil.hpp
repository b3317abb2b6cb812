// Releasing and taking the GIL, in a way that daemon threads survive.
#pragma once

#include <Python.h>

#include <chrono>
#include <thread>

namespace canondb {

[[noreturn]] inline void sleep_for_ever() {
    for (;;) std::this_thread::sleep_for(std::chrono::hours(1));
}

// Python before 3.14 ends a thread that asks for the GIL during shutdown by unwinding its stack,
// which aborts the process in any frame that may not throw. Such a thread sleeps here instead.
template <class Take>
void take_gil(Take take) {
    try {
        take();
    } catch (...) {
        sleep_for_ever();
    }
}

class WithoutGil {
  public:
    WithoutGil() : state_(PyEval_SaveThread()) {}
    WithoutGil(const WithoutGil&) = delete;
    ~WithoutGil() {
        take_gil([&] { PyEval_RestoreThread(state_); });
    }

  private:
    PyThreadState* state_;
};

class WithGil {
  public:
    WithGil() {
        // After shutdown there is no interpreter to ask.
        if (!PyInterpreterState_Main()) sleep_for_ever();
        take_gil([&] { state_ = PyGILState_Ensure(); });
    }
    WithGil(const WithGil&) = delete;
    ~WithGil() { PyGILState_Release(state_); }

  private:
    PyGILState_STATE state_;
};

}  // namespace canondb
