#pragma once

#include "arrays.h"
#include "fec/convolutional.h"
#include "fec/bit_order.h"
#include "fec/ldpc.h"

namespace rcsm::fec {
namespace {

// The decoders take one packet's values, or a row of them for each of several packets.
struct Packets {
  explicit Packets(const py::array& values) : several(values.ndim() == 2) {
    Require(several || values.ndim() == 1, "there must be one axis or two");
    count = several ? values.shape(0) : 1;
    length = values.shape(several);
  }

  // With `size` values for each packet.
  template <class T>
  Array<T> Output(size_t size) const {
    return several ? Scratch<T>({count, size}) : Array<T>(size);
  }

  bool several;
  size_t count, length;
};

Array<uint8_t> BindConvolutionalEncode(const Array<uint8_t>& bits) {
  const size_t count = bits.size();
  Array<uint8_t> coded(2 * (count + kTailBits));
  uint8_t* out = coded.mutable_data();
  const ReleaseIfLong release(coded.size());
  ConvolutionalEncode(bits.data(), count, out);
  return coded;
}

Array<uint8_t> BindViterbi(const Array<float>& llrs) {
  const Packets packets(llrs);
  Require(packets.length / 2 >= kTailBits, "llrs must include the tail");
  const size_t count = packets.length / 2 - kTailBits;
  auto bits = packets.Output<uint8_t>(count);
  uint8_t* out = bits.mutable_data();
  const ReleaseIfLong release(llrs.size());
  for (size_t p = 0; p < packets.count; ++p) {
    ViterbiDecode(llrs.data() + p * packets.length, count, out + p * count);
  }
  return bits;
}

py::tuple BindBcjr(const Array<float>& llrs) {
  const size_t steps = llrs.size() / 2;
  Require(steps >= kTailBits, "llrs must include the tail");
  Array<uint8_t> bits(steps - kTailBits);
  Array<float> extrinsic(2 * steps);
  uint8_t* bits_out = bits.mutable_data();
  float* extrinsic_out = extrinsic.mutable_data();
  {
    const ReleaseIfLong release(llrs.size());
    BcjrDecode(llrs.data(), steps - kTailBits, bits_out, extrinsic_out);
  }
  return py::make_tuple(bits, extrinsic);
}

LdpcGraph MakeGraph(const Array<int32_t>& base, size_t z) {
  Require(base.ndim() == 2 && base.shape(1) == LdpcGraph::kColumns, "base must have 24 columns");
  return LdpcGraph(base.data(), base.shape(0), z);
}

LdpcWords CheckedWords(const LdpcGraph& graph, size_t data_bits, size_t words, size_t punctured) {
  Require(data_bits <= words * graph.data_bits(), "the data do not fit");
  Require(2 * punctured <= graph.parity_bits(), "at most half of the parity can be punctured");
  return {graph, data_bits, words, punctured};
}

Array<uint8_t> BindLdpcEncode(const LdpcGraph& graph, const Array<uint8_t>& bits, size_t count,
                              size_t punctured) {
  const LdpcWords words = CheckedWords(graph, bits.size(), count, punctured);
  Array<uint8_t> coded(words.coded_bits());
  uint8_t* out = coded.mutable_data();
  const ReleaseIfLong release(coded.size());
  LdpcEncode(words, bits.data(), out);
  return coded;
}

// With kSoft the extrinsic LLRs come third.
template <bool kSoft>
py::tuple BindLdpcDecode(const LdpcGraph& graph, const Array<float>& llrs, size_t data_bits,
                         size_t count, size_t punctured, int max_iterations, bool give_up) {
  const LdpcWords words = CheckedWords(graph, data_bits, count, punctured);
  const Packets packets(llrs);
  Require(packets.length == words.coded_bits(), "llrs has the wrong size");
  auto bits = packets.Output<uint8_t>(data_bits);
  auto iterations = packets.Output<int32_t>(count);
  auto extrinsic = packets.Output<float>(kSoft ? packets.length : 0);
  {
    const ReleaseIfLong release(llrs.size());
    for (size_t p = 0; p < packets.count; ++p) {
      LdpcDecode(words, {llrs.data() + p * packets.length, max_iterations, give_up,
                         bits.mutable_data() + p * data_bits, iterations.mutable_data() + p * count,
                         kSoft ? extrinsic.mutable_data() + p * packets.length : nullptr});
    }
  }
  if (kSoft) return py::make_tuple(bits, iterations, extrinsic);
  return py::make_tuple(bits, iterations);
}

// The rest take microseconds for a packet, which is less than it costs to win the GIL back from
// another thread.

template <class T>
Array<T> BindInterleave(const Array<T>& bits) {
  Array<T> sent(bits.size());
  Interleave(bits.data(), bits.size(), sent.mutable_data());
  return sent;
}

Array<float> BindDeinterleave(const Array<float>& received, size_t count, bool repeats) {
  const Packets packets(received);
  Require(count <= packets.length, "there are too few LLRs");
  auto llrs = packets.Output<float>(count);
  float* out = llrs.mutable_data();
  const ReleaseIfLong release(received.size() / 8);
  for (size_t p = 0; p < packets.count; ++p) {
    Deinterleave(received.data() + p * packets.length, packets.length, count, repeats,
                 out + p * count);
  }
  return llrs;
}

// The packets' bytes are end to end.
py::bytes BindPackXor(const Array<uint8_t>& bits, const Array<uint8_t>& mask) {
  const size_t length = Packets(bits).length;
  Require(length % 8 == 0 && size_t(mask.size()) == length, "bits and mask must be whole bytes");
  std::string packed(bits.size() / 8, 0);
  for (size_t at = 0; at < 8 * packed.size(); at += length) {
    PackXor(bits.data() + at, mask.data(), length / 8, &packed[at / 8]);
  }
  return packed;
}

void Bind(py::module_ module) {
  module.def("convolutional_encode", &BindConvolutionalEncode);
  module.def("viterbi", &BindViterbi);
  module.def("bcjr", &BindBcjr);
  py::class_<LdpcGraph>(module, "LdpcGraph", py::module_local())
      .def(py::init(&MakeGraph))
      .def("encode", &BindLdpcEncode)
      .def("decode", &BindLdpcDecode<false>)
      .def("decode_soft", &BindLdpcDecode<true>);
  module.attr("DECODED_LLR") = kDecodedLlr;
  module.def("interleave", &BindInterleave<uint8_t>);
  module.def("interleave_llrs", &BindInterleave<float>);
  module.def("deinterleave", &BindDeinterleave);
  module.def("pack_xor", &BindPackXor);
}

}  // namespace
}  // namespace rcsm::fec
