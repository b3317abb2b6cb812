// The submodule canondb._kernel.rows: the store's loops over columns of Python values.
// Its stub is canondb/_kernel/rows.pyi.
#include <nanobind/stl/vector.h>

#include <algorithm>
#include <cstdint>
#include <limits>
#include <string>
#include <tuple>
#include <vector>

#include "bindings/support.hpp"

namespace canondb {
namespace {

using namespace nb::literals;

nb::object owned(PyObject* object) {
    if (!object) throw nb::python_error();
    return nb::steal(object);
}

void require_length(const nb::list& column, size_t length) {
    if (column.size() < length) throw nb::value_error("A column is shorter than the others.");
}

nb::object parameters(const nb::tuple& head, const std::vector<nb::list>& columns, size_t start,
                      size_t count) {
    for (const nb::list& column : columns) require_length(column, start + count);
    nb::object out = owned(PyTuple_New(head.size() + count * columns.size()));
    size_t at = 0;
    // Python's driver binds None and bytes several times more slowly than a float and a bytearray.
    // SQLite has no NaN, and stores NULL for one.
    const nb::float_ null(std::numeric_limits<double>::quiet_NaN());
    const auto append = [&](PyObject* value) {
        nb::object bound = PyBytes_Check(value)
                               ? owned(PyByteArray_FromStringAndSize(PyBytes_AS_STRING(value),
                                                                     PyBytes_GET_SIZE(value)))
                               : nb::borrow(value == Py_None ? null.ptr() : value);
        PyTuple_SET_ITEM(out.ptr(), at++, bound.release().ptr());
    };
    for (const nb::handle value : head) append(value.ptr());
    for (size_t row = start; row < start + count; ++row) {
        for (const nb::list& column : columns) append(PyList_GET_ITEM(column.ptr(), row));
    }
    return out;
}

template <int size>
void put(std::string& out, uint64_t number) {
    char bytes[size];
    for (int i = 0; i < size; ++i) bytes[i] = char(number >> 8 * (size - 1 - i));
    out.append(bytes, size);
}

void put_bytes(std::string& out, const char* data, Py_ssize_t size) {
    if (!data) throw nb::python_error();
    if (size > INT32_MAX) throw nb::value_error("A value is too large for PostgreSQL.");
    put<4>(out, size);
    out.append(data, size);
}

void put_field(std::string& out, PyObject* value) {
    if (value == Py_None) {
        put<4>(out, uint64_t(-1));
    } else if (PyBool_Check(value)) {
        put<4>(out, 1);
        put<1>(out, value == Py_True);
    } else if (PyLong_Check(value)) {
        const long long number = PyLong_AsLongLong(value);
        if (number == -1 && PyErr_Occurred()) throw nb::python_error();
        put<4>(out, 8);
        put<8>(out, number);
    } else if (PyBytes_Check(value)) {
        put_bytes(out, PyBytes_AS_STRING(value), PyBytes_GET_SIZE(value));
    } else if (PyUnicode_Check(value)) {
        Py_ssize_t size = 0;
        const char* text = PyUnicode_AsUTF8AndSize(value, &size);
        put_bytes(out, text, size);
    } else {
        throw nb::type_error("A column holds only None, bool, int, bytes and str.");
    }
}

nb::bytes copy_data(const std::vector<nb::list>& columns, size_t start, size_t count) {
    for (const nb::list& column : columns) require_length(column, start + count);
    std::string out;
    for (size_t row = start; row < start + count; ++row) {
        put<2>(out, columns.size());
        for (const nb::list& column : columns) put_field(out, PyList_GET_ITEM(column.ptr(), row));
    }
    return to_bytes(out);
}

std::vector<int64_t> prefixes_of(const nb::list& digests) {
    std::vector<int64_t> prefixes;
    prefixes.reserve(digests.size());
    for (const nb::handle digest : digests) {
        if (!PyBytes_Check(digest.ptr()) || PyBytes_GET_SIZE(digest.ptr()) < 8) {
            throw nb::type_error("A digest is at least 8 bytes.");
        }
        const char* bytes = PyBytes_AS_STRING(digest.ptr());
        uint64_t prefix = 0;
        for (int i = 0; i < 8; ++i) prefix = prefix << 8 | uint8_t(bytes[i]);
        prefixes.push_back(int64_t(prefix));
    }
    return prefixes;
}

std::vector<int64_t> sorted_prefixes(const nb::list& digests) {
    std::vector<int64_t> prefixes = prefixes_of(digests);
    std::sort(prefixes.begin(), prefixes.end());
    prefixes.erase(std::unique(prefixes.begin(), prefixes.end()), prefixes.end());
    return prefixes;
}

nb::tuple index_entries(const nb::list& digests, const std::vector<int64_t>& ids) {
    std::vector<int64_t> prefixes = prefixes_of(digests), in_order(ids.size());
    if (ids.size() != prefixes.size()) throw nb::value_error("Each digest needs one id.");
    std::vector<std::pair<int64_t, int64_t>> entries(ids.size());
    for (size_t i = 0; i < ids.size(); ++i) entries[i] = {prefixes[i], ids[i]};
    std::sort(entries.begin(), entries.end());
    for (size_t i = 0; i < ids.size(); ++i) std::tie(prefixes[i], in_order[i]) = entries[i];
    return nb::make_tuple(prefixes, in_order);
}

// A Bloom filter that keeps all the bits of a digest in one word, so that each costs one cache
// miss.
class DigestFilter {
  public:
    explicit DigestFilter(size_t memory) : words_(std::max<size_t>(1, memory / 8)) {}

    nb::list offer(const nb::list& digests, uint64_t salt) {
        const std::vector<int64_t> prefixes = prefixes_of(digests);
        std::vector<size_t> hits;
        for (size_t i = 0; i < prefixes.size(); ++i) {
            const uint64_t hash = uint64_t(prefixes[i]) ^ salt * 0x9E3779B97F4A7C15;
            uint64_t bits = 0;
            for (int shift = 0; shift < 24; shift += 6) bits |= uint64_t(1) << (hash >> shift & 63);
            uint64_t& word = words_[(hash >> 32) * words_.size() >> 32];
            if ((word & bits) == bits) hits.push_back(i);
            word |= bits;
        }
        nb::list out;
        for (const size_t i : hits) out.append(digests[i]);
        return out;
    }

  private:
    std::vector<uint64_t> words_;
};

}  // namespace

void bind_rows(nb::module_& module) {
    module.def("parameters", parameters, "head"_a, "columns"_a, "start"_a, "count"_a);
    module.def("copy_data", copy_data, "columns"_a, "start"_a, "count"_a);
    module.def("sorted_prefixes", sorted_prefixes, "digests"_a);
    module.def("index_entries", index_entries, "digests"_a, "ids"_a);
    nb::class_<DigestFilter>(module, "DigestFilter")
        .def(nb::init<size_t>(), "memory"_a)
        .def("offer", &DigestFilter::offer, "digests"_a, "salt"_a);
}

}  // namespace canondb
