// The texts of molecules that Python hands over, and their native readers.
#pragma once

#include "bindings/support.hpp"
#include "molecule/read/molblock.hpp"
#include "molecule/read/smiles.hpp"

namespace canondb {

using Read = std::optional<molecule::Record> (*)(std::string_view);

inline Read reader_of(std::string_view syntax) {
    if (syntax == "smiles") return molecule::read_smiles;
    if (syntax == "molblock") return molecule::read_molblock;
    if (syntax == "smiles-chiral-flag") return molecule::read_flagged_smiles;
    if (syntax == "molblock-chiral-flag") return molecule::read_flagged_molblock;
    return [](std::string_view) { return std::optional<molecule::Record>(); };
}

// No text that UTF-8 cannot hold is a molecule. The view lives as long as the string.
inline std::string_view view_of(nb::handle text) {
    Py_ssize_t size = 0;
    const char* data = PyUnicode_AsUTF8AndSize(text.ptr(), &size);
    if (data) return {data, static_cast<size_t>(size)};
    if (!PyErr_ExceptionMatches(PyExc_UnicodeError)) throw nb::python_error();
    PyErr_Clear();
    return {};
}

}  // namespace canondb
