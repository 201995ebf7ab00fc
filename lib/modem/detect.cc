// Runs a batch through the stages: in single precision where that is enough, else in double.
#include <chrono>

#include "modem/kernel_prelude.h"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "modem/detect.cc"
#include <hwy/foreach_target.h>

#include "modem/stage-inl.h"

HWY_BEFORE_NAMESPACE();
namespace rcsm::HWY_NAMESPACE {

template <class T>
Stage<T>* NewDetector(const Job& job) {
#define RCSM_NEW_IF_NAMED(name, Name) \
  if (job.method == name) return New##Name<T>(job);
  RCSM_FOR_EACH_DETECTOR(RCSM_NEW_IF_NAMED)
  throw std::invalid_argument("no kernel for the method " + job.method);
}

template <class T>
class Pipeline {
 public:
  explicit Pipeline(const Job& job)
      : stages_{Owned(NewDetector<T>(job)),
                Owned(job.results.bits ? NewSecondStep<T>(job) : nullptr),
                Owned(job.results.llrs ? NewSoftBits<T>(job) : nullptr)},
        group_(job, stages_[0]->SinglePrecisionSnr()) {}

  // Bit i of `wanted` stands for slot first + i. Returns the bits of the slots left undone.
  uint32_t Run(size_t first, uint32_t wanted) {
    for (int offset = 0; offset < kLanes<float>; offset += kLanes<T>) {
      const uint32_t lanes = wanted >> offset & ((1u << kLanes<T>)-1);
      const uint32_t taken = lanes ? group_.Load(first + offset, lanes) : 0;
      for (const Owned& stage : stages_) {
        if (taken && stage) stage->Run(group_);
      }
      wanted ^= taken << offset;
    }
    return wanted;
  }

 private:
  using Owned = std::unique_ptr<Stage<T>>;

  Owned stages_[3];
  SlotGroup<T> group_;
};

template <class Value>
void ClearRow(Value* rows, size_t row, size_t length) {
  if (rows) std::fill_n(rows + row * length, length, Value());
}

void MarkInvalid(const Job& job, size_t slot) {
  const Scheme& scheme = job.scheme;
  const Results& results = job.results;
  results.valid[slot] = false;
  scheme.codebook.Unrank(0, results.active + slot * scheme.num_active);
  ClearRow(results.activity, slot, scheme.num_tx);
  ClearRow(results.bits, slot, scheme.bits_per_slot());
  ClearRow(results.llrs, slot, scheme.bits_per_slot());
  ClearRow(results.symbols, slot, scheme.slot_length * scheme.num_active);
  for (int pass = 0; results.history && pass < job.Option("iterations"); ++pass) {
    ClearRow(results.history, pass * job.batch.slots + slot, scheme.num_tx);
  }
}

void DetectPieces(const Job& job, Pieces& pieces, const std::function<void()>& after_piece) {
  Pipeline<float> single(job);
  std::unique_ptr<Pipeline<double>> precise;
  for (size_t begin, end; pieces.Next(begin, end);) {
    std::fill(job.results.valid + begin, job.results.valid + end, true);
    for (size_t first = begin; first < end; first += kLanes<float>) {
      uint32_t left = single.Run(first, (1u << std::min<size_t>(kLanes<float>, end - first)) - 1);
      if (!left) continue;
      if (!precise) precise.reset(new Pipeline<double>(job));
      for (left = precise->Run(first, left); left; left &= left - 1) {
        MarkInvalid(job, first + __builtin_ctz(left));
      }
    }
    after_piece();
  }
}

}  // namespace rcsm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace rcsm {

HWY_EXPORT(DetectPieces);

void Detect(const Job& job, size_t threads, const std::function<void()>& poll) {
  if (job.scheme.num_tx > AntennaSet::kMaxAntennas)
    throw std::invalid_argument("too many antennas");
  // Whole vectors of the widest kind. Tiny systems take several at a time, to save on handing out.
  constexpr size_t kWidest = 16, kEntriesPerPiece = 256;
  Pieces pieces(job.batch.slots,
                kWidest * (kEntriesPerPiece / (job.batch.num_rx * job.scheme.num_tx) + 1));
  using Clock = std::chrono::steady_clock;
  const std::thread::id caller = std::this_thread::get_id();
  Clock::time_point last_poll = Clock::now();
  const std::function<void()> after_piece = [&] {
    if (std::this_thread::get_id() != caller) return;
    if (Clock::now() - last_poll < std::chrono::milliseconds(200)) return;
    poll();
    last_poll = Clock::now();
  };
  RunWorkers(pieces, threads,
             [&] { HWY_DYNAMIC_DISPATCH(DetectPieces)(job, pieces, after_piece); });
}

}  // namespace rcsm
#endif
