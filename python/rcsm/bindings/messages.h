// Python's values in the portable form that pmt.deserialize_str reads. Through pmt's own bindings
// each value costs a call and each array a list, which took longer than decoding a short burst.
#pragma once

#include <cstring>
#include <string>

#include "common.h"

namespace rcsm::messages {
namespace {

// From GNU Radio's pmt_serial_tags.h.
enum Tag : char {
  kTrue,
  kFalse,
  kSymbol,
  kDouble = 4,
  kNull = 6,
  kPair,
  kDict = 9,
  kVector,
  kInt64 = 13
};
enum Item : char { kU8, kS32 = 5, kF64 = 9, kC32 };

class Writer {
 public:
  explicit Writer(py::handle other) : other_(other) { bytes.reserve(16384); }

  void Add(py::handle value) {
    PyObject* object = value.ptr();
    if (PyUnicode_CheckExact(object)) {
      const auto text = value.cast<std::string_view>();
      AddTagged(kSymbol, uint16_t(text.size()));
      bytes += text;
    } else if (PyFloat_Check(object)) {
      AddTagged(kDouble, PyFloat_AsDouble(object));
    } else if (PyBool_Check(object)) {
      bytes += object == Py_True ? kTrue : kFalse;
    } else if (PyLong_Check(object)) {
      AddTagged(kInt64, value.cast<int64_t>());
    } else if (PyDict_Check(object)) {
      for (const auto [key, entry] : py::reinterpret_borrow<py::dict>(value)) {
        bytes += kDict;
        AddPair(key, entry);
      }
      bytes += kNull;
    } else if (PyBytes_Check(object)) {
      AddVector<uint8_t>(kU8, PyBytes_Size(object), PyBytes_AsString(object));
    } else if (!py::isinstance<py::array>(value) ||
               !AddArray(py::reinterpret_borrow<py::array>(value))) {
      bytes += other_(value).cast<std::string>();
    }
  }

  void AddPair(py::handle first, py::handle second) {
    bytes += kPair;
    Add(first);
    Add(second);
  }

  std::string bytes;

 private:
  // Real numbers become doubles.
  bool AddArray(const py::array& array) {
    if (!(array.flags() & py::array::c_style)) return false;
    const py::dtype type = array.dtype();
    const auto is = [&](char code) { return type.char_() == code && type.byteorder() == '='; };
    const size_t count = array.size();
    const auto* floats = static_cast<const float*>(array.data());
    if (is('d')) return AddVector<double>(kF64, count, static_cast<const double*>(array.data()));
    if (is('f')) return AddVector<double>(kF64, count, floats);
    if (is('F')) return AddVector<float>(kC32, count, floats, 2);
    return is('i') && AddVector<int32_t>(kS32, count, static_cast<const int32_t*>(array.data()));
  }

  template <class Stored, class T>
  bool AddVector(Item item, size_t count, const T* values, size_t parts = 1) {
    bytes += kVector;
    AddTagged(item, uint32_t(count));
    bytes += '\0';  // the length of any padding
    AddBigEndian<Stored>(values, count * parts);
    return true;
  }

  template <class T>
  void AddTagged(char tag, T value) {
    bytes += tag;
    AddBigEndian<T>(&value, 1);
  }

  template <class Stored, class T>
  void AddBigEndian(const T* values, size_t count) {
    static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__);
    bytes.resize(bytes.size() + count * sizeof(Stored));
    char* out = &bytes.back() + 1 - count * sizeof(Stored);
    for (size_t i = 0; i < count; ++i, out += sizeof(Stored)) {
      const Stored value = values[i];
      uint64_t word = 0;
      std::memcpy(&word, &value, sizeof value);
      word = __builtin_bswap64(word) >> (64 - 8 * sizeof value);
      std::memcpy(out, &word, sizeof value);
    }
  }

  py::handle other_;
};

// One value, or a pair of two. `other` gives the bytes of a value of any other type.
py::bytes Serialise(const py::function& other, const py::args& values) {
  Require(values.size() == 1 || values.size() == 2, "a message is one value or a pair");
  Writer writer(other);
  values.size() == 1 ? writer.Add(values[0]) : writer.AddPair(values[0], values[1]);
  return writer.bytes;
}

void Bind(py::module_ module) { module.def("serialise", &Serialise); }

}  // namespace
}  // namespace rcsm::messages
