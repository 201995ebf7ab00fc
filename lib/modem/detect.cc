// Runs a batch through the stages: in single precision where that is enough, else in double.
#include "modem/kernel_prelude.h"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "modem/detect.cc"
#include <hwy/foreach_target.h>

#include "modem/cavi-inl.h"
#include "modem/correlator-inl.h"
#include "modem/exhaustive-inl.h"
#include "modem/extrinsic-inl.h"
#include "modem/few_sets-inl.h"
#include "modem/gaussian_ml-inl.h"
#include "modem/list-inl.h"
#include "modem/lone_antenna-inl.h"
#include "modem/peak-inl.h"
#include "modem/rivals-inl.h"
#include "modem/symbol_detection-inl.h"

HWY_BEFORE_NAMESPACE();
namespace rcsm::modem::HWY_NAMESPACE {

// The kernels by name, but for `list`. Null if Python has made the decisions.
template <class T>
Stage<T>* NewDetector(const Job& job) {
  const std::string& kernel = job.plan.kernel;
  if (job.batch.priors) return new Extrinsic<T>(job);
  if (kernel == "given" || kernel == "list") return nullptr;
  if (kernel == "correlator") return new Correlator<T>(job);
  if (kernel == "cavi") return new Cavi<T>(job);
  if (kernel == "ml") return new GaussianMl<T>(job);
  if (kernel == "joint_ml" && PairSearch<T>::Suits(job.scheme)) return new PairSearch<T>(job);
  if (kernel == "joint_ml") return new JointMlBySphere<T>(job);
  if (kernel == "mixture_ml") return new MixtureMl<T>(job);
  throw std::invalid_argument("no kernel for the method " + kernel);
}

// One search gives both the decisions of `list` and the soft bits that are not a detector's own.
template <class T>
Stage<T>* NewList(const Job& job) {
  const bool decides = job.plan.kernel == "list", soft = job.results.llrs && !job.own_llrs;
  if (job.batch.priors || (!decides && !soft)) return nullptr;
  if (soft && job.scheme.num_tx == 1 && job.scheme.grid.levels)
    return NewLoneAntenna<T>(job, decides);
  if (FewSets<T>::Suits(job.scheme)) return new FewSets<T>(job, decides, soft);
  return new List<T>(job, decides, soft);
}

template <class T>
class Pipeline {
 public:
  explicit Pipeline(const Job& job)
      : stages_{Owned(NewDetector<T>(job)), Owned(NewList<T>(job)),
                Owned(job.results.bits ? new SymbolDetection<T>(job) : nullptr),
                Owned(job.own_llrs ? new Rivals<T>(job) : nullptr)},
        group_(job, SinglePrecisionSnr()) {}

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

  // The first stage has the say.
  double SinglePrecisionSnr() const {
    for (const Owned& stage : stages_) {
      if (stage) return stage->SinglePrecisionSnr();
    }
    return kSinglePrecisionSnr;
  }

  Owned stages_[4];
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

void DetectPieces(const Job& job, Pieces& pieces) {
  const int64_t entries =
      int64_t{job.scheme.num_tx + 8} * (job.scheme.num_tx + job.scheme.slot_length);
  const int64_t steps_per_slot = entries * (job.batch.num_rx + job.scheme.points.size());
  Pipeline<float> single(job);
  std::unique_ptr<Pipeline<double>> precise;
  for (size_t begin, end; pieces.Next(begin, end);) {
    job.watch->Spend((end - begin) * steps_per_slot);
    std::fill(job.results.valid + begin, job.results.valid + end, true);
    for (size_t first = begin; first < end; first += kLanes<float>) {
      uint32_t left = single.Run(first, (1u << std::min<size_t>(kLanes<float>, end - first)) - 1);
      if (!left) continue;
      if (!precise) precise.reset(new Pipeline<double>(job));
      for (left = precise->Run(first, left); left; left &= left - 1) {
        MarkInvalid(job, first + __builtin_ctz(left));
      }
    }
  }
}

}  // namespace rcsm::modem::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace rcsm::modem {

HWY_EXPORT(DetectPieces);
HWY_EXPORT(MultiplyAdd);

void Detect(const Job& job, const std::function<void()>& poll) {
  if (job.scheme.num_tx > AntennaSet::kMaxAntennas)
    throw std::invalid_argument("too many antennas");
  // Whole vectors of the widest kind. Tiny systems take several at a time, to save on handing out.
  constexpr size_t kWidest = 16, kEntriesPerPiece = 256;
  Pieces pieces(job.batch.slots,
                kWidest * (kEntriesPerPiece / (job.batch.num_rx * job.scheme.num_tx) + 1));
  Supervisor supervisor(poll);
  RunWorkers(pieces, job.plan.threads, [&] {
    supervisor.Work([&](Watch& watch) {
      Job own = job;
      own.watch = &watch;
      HWY_DYNAMIC_DISPATCH(DetectPieces)(own, pieces);
    });
  });
}

double MeasureMultiplyAddPeak() {
  float result = 0.5f;
  const auto start = std::chrono::steady_clock::now();
  const double count = HWY_DYNAMIC_DISPATCH(MultiplyAdd)(5'000'000, &result);
  return count / std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

}  // namespace rcsm::modem
#endif
