// Layered decoding with the approximate-min* rule, a layer's Z checks side by side in the lanes.
// python/rcsm/fec/reference.py has the same in NumPy.
#include <cstring>

#include "fec/ldpc.h"
#include "simd/targets.h"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "fec/ldpc_decode.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "fec/levels-inl.h"

HWY_BEFORE_NAMESPACE();
namespace rcsm::fec::HWY_NAMESPACE {
namespace {

// Inside, a negative level means 1. A bit is in at most 12 checks, so no sum can overflow.
constexpr float kLevelsPerLlr = 32;
constexpr int16_t kTopInput = 1023, kTopMessage = 2047, kKnownZero = 4095;
constexpr int kTopExtrinsic = 30 * kLevelsPerLlr;
// ln(1 + exp(-x)) is taken as max(0, 2.75 - x) / 4. Knees from 2.5 to 3 lose the fewest words.
constexpr int16_t kKnee = 88;
// Words that can be decoded have a mean |LLR| of more than this times their rate. Smaller values
// are taken to be on another scale, such as hard bits, and are scaled up to it.
constexpr float kLeastMeanPerRate = 5;
// Every so many iterations, a word is given up if this share of its checks still fails. Near
// the waterfall, a share of 0.2 would cost words and 0.25 next to none.
constexpr int kPatience = 8;
constexpr float kHopelessShare = 0.3f;
// With soft output, from the second look on: better LLRs will do more than more iterations.
constexpr float kStalledShare = 0.12f;
// With this few checks failing, the wrong bits may all be parity.
constexpr size_t kFewChecks = 8;

using Tag = hn::CappedTag<int16_t, 32>;
using Levels = hn::Vec<Tag>;
constexpr size_t kLanes = hn::MaxLanes(Tag());
// Checks are taken in runs of this many, so that Z is 1, 2 or 3 runs.
constexpr size_t kRun = 32, kMaxWidth = 3 * kRun;

// The size of the LLR of a sum of two bits, from the sizes of theirs.
HWY_INLINE Levels Combine(Levels a, Levels b) {
  const hn::RebindToUnsigned<Tag> du;
  const auto least = hn::Min(a, b), gap = hn::Sub(hn::Max(a, b), least);
  const auto near = hn::SaturatedSub(hn::Set(du, kKnee), hn::BitCast(du, gap));
  const auto loss = hn::Min(hn::BitCast(Tag(), near), hn::Add(least, least));
  return hn::Sub(least, hn::ShiftRight<2>(loss));
}

// In whole vectors, so both ends need kLanes to spare.
HWY_INLINE void Copy(const int16_t* from, size_t count, int16_t* to) {
  for (size_t i = 0; i < count; i += kLanes) hn::StoreU(hn::LoadU(Tag(), from + i), Tag(), to + i);
}

// What a vector of checks has heard from its bits.
struct Checks {
  Levels signs, weakest, others;

  HWY_INLINE void Clear() {
    signs = hn::Zero(Tag());
    weakest = others = hn::Set(Tag(), kTopMessage);
  }

  HWY_INLINE void Hear(Levels level) {
    const auto size = hn::Abs(level);
    signs = hn::Xor(signs, level);
    others = Combine(others, hn::Max(size, weakest));
    weakest = hn::Min(size, weakest);
  }

  // The weakest bit is told of the others; the rest are told of `all`, themselves included.
  HWY_INLINE Levels Tell(Levels level, Levels all) const {
    const auto size = hn::IfThenElse(hn::Eq(hn::Abs(level), weakest), others, all);
    const auto flip = hn::ShiftRight<15>(hn::Xor(signs, level));
    return hn::Sub(hn::Xor(size, flip), flip);
  }
};

class Decoder {
 public:
  explicit Decoder(const LdpcWords& words)
      : words_(words), graph_(words.graph), z_(graph_.z), width_((z_ + kRun - 1) / kRun * kRun) {}

  void Load(const float* llrs, size_t data, bool rescale) {
    const size_t sent = data + words_.parity_sent(), length = LdpcGraph::kColumns * z_;
    const float gain =
        rescale ? std::max(1.f, kLeastMeanPerRate * data / sent / MeanSize(llrs, sent)) : 1;
    int16_t* word = input_;
    // The parity lands at the end, and moves up to make room for what was punctured.
    int16_t* parity = word + length - words_.parity_sent();
    Quantise<0>(llrs, data, -kLevelsPerLlr * gain, kTopInput, word);
    Quantise<0>(llrs + data, sent - data, -kLevelsPerLlr * gain, kTopInput, parity);
    std::fill(word + data, word + graph_.data_bits(), kKnownZero);
    for (size_t column = 0; words_.punctured && column < graph_.layers.size(); ++column) {
      const size_t missing = words_.punctured_in(column);
      int16_t* rest = std::fill_n(word + graph_.data_bits() + column * z_, missing, 0);
      std::memmove(rest, parity, (z_ - missing) * sizeof(int16_t));
      parity += z_ - missing;
    }
    for (size_t column = 0; column < LdpcGraph::kColumns; ++column) {
      // Each copy may write beyond its end, where the next then begins.
      const size_t shift = graph_.last_shift[column];
      int16_t* to = beliefs_[column];
      Copy(word + column * z_ + shift, z_ - shift, to);
      for (size_t at = z_ - shift; at < z_ + width_; at += z_)
        Copy(word + column * z_, std::min(z_, z_ + width_ - at), to + at);
    }
  }

  // Returns the iterations that met every check, or -1.
  int Run(int max_iterations, bool soft) {
    for (int done = 0;; ++done) {
      if ((done > 0 || !soft) && FailedChecks(0) == 0) return done;
      if (done == max_iterations) return -1;
      if (done && done % kPatience == 0) {
        const float share = soft && done > kPatience ? kStalledShare : kHopelessShare;
        const auto many = static_cast<size_t>(share * graph_.parity_bits());
        if (FailedChecks(many) > many) return -1;
      }
      int16_t* messages = messages_;
      for (const auto& layer : graph_.layers) {
        if (done == 0) std::fill_n(messages, layer.size() * width_, 0);
        // Several vectors at a time, since each step along a check must wait for the last.
        if (kLanes < kRun || width_ == 2 * kRun) {
          Update<2>(layer, messages);
        } else {
          width_ == kRun ? Update<1>(layer, messages) : Update<3>(layer, messages);
        }
        messages += layer.size() * width_;
      }
    }
  }

  // Counts until there are more than `enough`.
  size_t FailedChecks(size_t enough) const {
    const Tag d;
    size_t failed = 0;
    for (const auto& layer : graph_.layers) {
      for (size_t lane = 0; lane < z_; lane += kLanes) {
        auto signs = hn::Zero(d);
        for (const auto& block : layer) {
          signs = hn::Xor(signs, hn::LoadU(d, beliefs_[block.column] + block.from_last + lane));
        }
        const auto within = hn::FirstN(d, std::min(kLanes, z_ - lane));
        failed += hn::CountTrue(d, hn::And(hn::Lt(signs, hn::Zero(d)), within));
        if (failed > enough) return failed;
      }
    }
    return failed;
  }

  void Store(size_t data, uint8_t* bits) const {
    const hn::Rebind<uint8_t, Tag> bytes;
    const hn::RebindToUnsigned<Tag> du;
    uint8_t word[LdpcGraph::kColumns * LdpcGraph::kMaxZ + kLanes];
    for (size_t column = 0, start = 0; start < data; ++column, start += z_) {
      const int16_t* levels = beliefs_[column] + z_ - graph_.last_shift[column];
      for (size_t i = 0; i < z_; i += kLanes) {
        const auto signs = hn::ShiftRight<15>(hn::BitCast(du, hn::LoadU(Tag(), levels + i)));
        hn::StoreU(hn::DemoteTo(bytes, hn::BitCast(Tag(), signs)), bytes, word + start + i);
      }
    }
    std::copy_n(word, data, bits);
  }

  // Returns false if a word that `meets_checks` does so only by taking unknown bits for zeros.
  bool StoreExtrinsic(size_t data, bool meets_checks, float* __restrict llrs) const {
    bool has_unknown = false;
    for (size_t column = 0; meets_checks && column < LdpcGraph::kColumns; ++column)
      has_unknown |= std::count(beliefs_[column], beliefs_[column] + z_, 0) > 0;
    const bool decoded = meets_checks && !has_unknown;
    for (size_t column = 0, start = 0; column < LdpcGraph::kColumns; ++column, start += z_) {
      const bool is_data = column < graph_.data_columns();
      const size_t first = is_data ? 0 : words_.punctured_in(column - graph_.data_columns());
      const size_t end = is_data ? std::min(z_, data - std::min(data, start)) : z_;
      const int16_t *levels = beliefs_[column] + z_ - graph_.last_shift[column],
                    *input = input_ + start;
      for (size_t i = first; decoded && i < end; ++i)
        *llrs++ = levels[i] < 0 ? kDecodedLlr : -kDecodedLlr;
      for (size_t i = first; !decoded && i < end; ++i)
        *llrs++ = std::clamp(input[i] - levels[i], -kTopExtrinsic, kTopExtrinsic) / kLevelsPerLlr;
    }
    return decoded;
  }

 private:
  // Between its two passes, `messages` holds what each bit believes apart from this layer.
  template <size_t kVectors>
  void Update(const std::vector<LdpcGraph::Block>& layer, int16_t* messages) {
    const Tag d;
    const size_t z = z_, width = width_, degree = layer.size();
    const LdpcGraph::Block* blocks = layer.data();
    Checks heard[kMaxWidth / kLanes];
    int16_t* message = messages;
    for (size_t first = 0; first < width; first += kVectors * kLanes) {
      Checks checks[kVectors];
      for (Checks& some : checks) some.Clear();
      for (size_t b = 0; b < degree; ++b) {
        const int16_t* belief = beliefs_[blocks[b].column] + blocks[b].from_previous + first;
        for (size_t v = 0; v < kVectors; ++v, message += kLanes, belief += kLanes) {
          const auto level = hn::Sub(hn::LoadU(d, belief), hn::Load(d, message));
          hn::Store(level, d, message);
          checks[v].Hear(level);
        }
      }
      for (size_t v = 0; v < kVectors; ++v) heard[first / kLanes + v] = checks[v];
    }
    message = messages;
    for (size_t first = 0; first < width; first += kVectors * kLanes) {
      Checks checks[kVectors];
      Levels all[kVectors];
      for (size_t v = 0; v < kVectors; ++v) {
        checks[v] = heard[first / kLanes + v];
        all[v] = Combine(checks[v].weakest, checks[v].others);
      }
      for (size_t b = 0; b < degree; ++b) {
        int16_t* belief = beliefs_[blocks[b].column] + first;
        for (size_t v = 0; v < kVectors; ++v, message += kLanes, belief += kLanes) {
          const auto level = hn::Load(d, message), told = checks[v].Tell(level, all[v]);
          hn::Store(told, d, message);
          hn::Store(hn::Add(level, told), d, belief);
          hn::StoreU(hn::Add(level, told), d, belief + z);
        }
      }
    }
  }

  const LdpcWords& words_;
  const LdpcGraph& graph_;
  const size_t z_, width_;
  // Each column repeats with period Z, so that any rotation is a run of memory. Lanes beyond Z
  // repeat the work of the first ones, and so write the same values.
  alignas(64) int16_t beliefs_[LdpcGraph::kColumns][2 * kMaxWidth + kRun];
  int16_t input_[LdpcGraph::kColumns * LdpcGraph::kMaxZ + kRun] = {};
  alignas(64) int16_t messages_[LdpcGraph::kMaxBlocks * kMaxWidth];
};

}  // namespace

void DecodeWords(const LdpcWords& words, const LdpcDecoding& job) {
  Decoder decoder(words);
  const float* llrs = job.llrs;
  uint8_t* bits = job.bits;
  for (size_t word = 0; word < words.count; ++word) {
    const size_t data = words.data_in(word);
    decoder.Load(llrs, data, !job.extrinsic);
    job.iterations[word] = decoder.Run(job.max_iterations, job.extrinsic);
    decoder.Store(data, bits);
    if (job.extrinsic && !decoder.StoreExtrinsic(data, job.iterations[word] >= 0,
                                                 job.extrinsic + (llrs - job.llrs))) {
      job.iterations[word] = -1;
    }
    llrs += data + words.parity_sent();
    bits += data;
    if (job.give_up && job.iterations[word] < 0 && decoder.FailedChecks(kFewChecks) > kFewChecks) {
      std::fill(bits, job.bits + words.data_bits, 0);
      std::fill(job.iterations + word, job.iterations + words.count, -1);
      return;
    }
  }
}

}  // namespace rcsm::fec::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace rcsm::fec {

HWY_EXPORT(DecodeWords);

void LdpcDecode(const LdpcWords& words, const LdpcDecoding& job) {
  HWY_DYNAMIC_DISPATCH(DecodeWords)(words, job);
}

}  // namespace rcsm::fec
#endif
