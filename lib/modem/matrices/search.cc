// Weighs every matrix in single precision, with a slot in each lane. Where rounding could change a
// decision or an LLR, the few matrices that matter are weighed again in double precision.
#include "modem/kernel_prelude.h"
#include "modem/matrices/search.h"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "modem/matrices/search.cc"
#include <hwy/foreach_target.h>

#include "modem/elementary-inl.h"

HWY_BEFORE_NAMESPACE();
namespace rcsm::modem::HWY_NAMESPACE {
namespace {

using Floats = Real<float>;
constexpr int kWidth = kLanes<float>, kTile = MatrixTable::kTile;
// The vectors of slots that go through together: as many as leave a tile's sums in registers.
constexpr int kVectors = HWY_TARGET == HWY_AVX3 || HWY_ARCH_ARM_A64 ? 2 : 1;

constexpr float kMostLlr = 50;
constexpr float kWindow = 70;          // 2^16 matrices this unlikely cannot move an LLR below 50
constexpr float kLlrTolerance = 0.02;  // of the bound on rounding, which is some 30 times too wide
constexpr double kMostCost = 1e24;     // far below kHuge, so that a certain prior outweighs it

HWY_INLINE Floats All(double value) { return Splat<float>(value); }

// Sums of likelihoods. Priors can make any matrix matter, however unlikely, and so need logarithms.
struct Linear {
  static HWY_INLINE Floats FromLog(Floats x) { return Exp<float>(x); }
  static HWY_INLINE Floats ToLog(Floats x) { return Log<float>(x); }
  static HWY_INLINE Floats Add(Floats a, Floats b) { return a + b; }
  static HWY_INLINE Floats Weigh(Floats x, const Floats*, size_t) { return x; }
};
struct Logarithmic {
  static HWY_INLINE Floats FromLog(Floats x) { return x; }
  static HWY_INLINE Floats ToLog(Floats x) { return x; }
  static HWY_INLINE Floats Add(Floats a, Floats b) { return LogAdd<float>(a, b); }
  static HWY_INLINE Floats Weigh(Floats x, const Floats* priors, size_t i) { return x + priors[i]; }
};

class Searcher {
 public:
  Searcher(const MatrixSearch& job, Watch& watch)
      : job_(job),
        table_(job.table),
        batch_(job.batch),
        watch_(watch),
        entries_(size_t{1} * batch_.num_rx * (table_.num_tx + table_.slot_length)),
        parts_(2 * table_.products.size() * kVectors),
        prefixes_(job.priors ? table_.size() : 0) {}

  void Run(size_t first, size_t end) {
    for (int v = 0; v < kVectors; ++v) Load(v, first + v * kWidth, end);
    if (job_.llrs) {
      Sweep<true>();
    } else {
      Sweep<false>();
    }
    bool stored = job_.llrs;
    for (int v = 0; v < kVectors; ++v) {
      Slots& slots = slots_[v];
      Mask<float> unsure = slots.second - slots.best <= slots.error + slots.error;
      if (job_.llrs) unsure = hn::Or(unsure, slots.error > slots.noise * All(kLlrTolerance));
      slots.unsure = LaneBits<float>(unsure) & slots.valid;
      if (slots.unsure && !stored) Sweep<true>(), stored = true;
    }
    for (int v = 0; v < kVectors; ++v) {
      Slots& slots = slots_[v];
      if (!slots.count) break;
      for (int lane = 0; lane < slots.count; ++lane) {
        const bool valid = job_.valid[slots.first + lane] = slots.valid >> lane & 1;
        const int place = valid ? Lane<float>(slots.place, lane) : 0;
        job_.labels[slots.first + lane] = table_.tiles[place / kTile].labels[place % kTile] * valid;
      }
      if (!stored) continue;
      Floats* costs = costs_->data() + v * table_.size();
      if (slots.unsure) WeighAgain(slots, costs);
      if (job_.llrs) SoftBits(slots, costs);
    }
  }

 private:
  struct Slots {
    size_t first;
    int count;
    uint32_t valid, unsure;  // a bit for each lane
    Floats scale;            // of y and h, so that no cost overflows
    Floats noise, error;     // N0, and a bound on the rounding error of a cost, on the costs' scale
    Floats best, second, place;  // the two least costs, and where in the tiles the least is
  };
  struct Rival {
    int label, lane;
    double distance;
  };

  const Sample* Received(size_t slot) const {
    return batch_.y + slot * table_.slot_length * batch_.num_rx;
  }
  const Sample* Channel(size_t slot) const {
    return batch_.h + slot / batch_.slots_per_channel * batch_.num_rx * table_.num_tx;
  }
  double Noise(size_t slot) const { return batch_.noise_var[batch_.noise_per_slot ? slot : 0]; }

  // Fills vector v of `parts_`. Spare lanes repeat the last slot.
  void Load(int v, size_t first, size_t end) {
    const int rx = batch_.num_rx, tx = table_.num_tx, length = table_.slot_length;
    const int of_h = rx * tx, size = of_h + length * rx;
    Slots& slots = slots_[v];
    slots.first = first;
    slots.count = first < end ? std::min<size_t>(kWidth, end - first) : 0;
    Complex<float>* entries = entries_.data();  // H by rows, then Y by rows
    for (int lane = 0; lane < kWidth; ++lane) {
      const size_t slot = std::min(first + lane, end - 1);
      Spread(Channel(slot), of_h, entries, lane);
      Spread(Received(slot), size - of_h, entries + of_h, lane);
    }
    Floats peak = All(1e-37);
    Mask<float> finite = FirstLanes<float>(slots.count);
    for (int i = 0; i < size; ++i) {
      const Floats re = hn::Abs(entries[i].re), im = hn::Abs(entries[i].im);
      finite = hn::And(finite, hn::And(re < All(INFINITY), im < All(INFINITY)));
      peak = hn::Max(peak, hn::Max(re, im));
    }
    slots.valid = LaneBits<float>(finite);
    const Floats scale = slots.scale = All(1) / hn::Min(peak, All(1e37));
    for (int i = 0; i < size; ++i) entries[i] = Scale(entries[i], scale);
    for (int lane = 0; job_.llrs && lane < kWidth; ++lane) {
      const double factor = Lane<float>(scale, lane);
      Lane<float>(slots.noise, lane) =
          ToOutput(Noise(std::min(first + lane, end - 1)) * factor * factor);
    }

    const auto inner = [&](int a, int b) HWY_ATTR {
      const Complex<float>* one = a < tx ? entries + a : entries + of_h + (a - tx) * rx;
      const Complex<float>* other = b < tx ? entries + b : entries + of_h + (b - tx) * rx;
      const int step = a < tx ? tx : 1, other_step = b < tx ? tx : 1;
      Complex<float> sum = ComplexZero<float>();
      for (int n = 0; n < rx; ++n) sum = AddInner(sum, one[n * step], other[n * other_step]);
      return sum;
    };
    Floats* part = parts_.data() + v;
    for (const auto [a, b] : table_.products) {
      const Complex<float> product = inner(a, b);
      part[0] = product.re, part[kVectors] = product.im;
      part += 2 * kVectors;
    }
    Floats column = All(1e-30), row = All(1e-30);  // the floors cover underflow
    for (int a = 0; a < tx; ++a) column = hn::Max(column, inner(a, a).re);
    for (int a = tx; a < tx + length; ++a) row = hn::Max(row, inner(a, a).re);
    const Floats largest = column * All(table_.channel_weight) +
                           hn::Sqrt(column) * hn::Sqrt(row) * All(table_.received_weight);
    slots.error = largest * All(0x1p-24 * (6 + std::sqrt(table_.most_terms + 2.0 * rx)));
    watch_.Spend(int64_t{rx} * table_.products.size() + size * kWidth);
  }

  static HWY_INLINE void Spread(const Sample* from, int count, Complex<float>* to, int lane) {
    RCSM_UNROLL_BY_4
    for (int i = 0; i < count; ++i) {
      Lane<float>(to[i].re, lane) = from[i].real();
      Lane<float>(to[i].im, lane) = from[i].imag();
    }
  }

  // Finds each slot's two least costs. With kStore, `costs_` gets them all, by label.
  template <bool kStore>
  HWY_NOINLINE void Sweep() {
    const size_t size = table_.size();
    if (kStore && !costs_) costs_.reset(new Buffer<Floats>(kVectors * size));
    Floats* HWY_RESTRICT costs = kStore ? costs_->data() : nullptr;
    Floats best[kVectors], second[kVectors];
    // The costs and the number of the best tile so far. To track each matrix takes twice as long.
    Floats kept[kTile][kVectors], kept_tile[kVectors], number = All(0);
    for (int v = 0; v < kVectors; ++v) best[v] = second[v] = All(INFINITY), kept_tile[v] = number;
    for (int i = 0; i < kTile * kVectors; ++i) kept[i / kVectors][i % kVectors] = number;
    const Floats* parts = parts_.data();
    const MatrixTable::Term* term = table_.terms.data();
    for (const MatrixTable::Tile& tile : table_.tiles) {
      Floats sums[kTile][kVectors];
      RCSM_UNROLL
      for (int i = 0; i < kTile * kVectors; ++i) sums[i / kVectors][i % kVectors] = All(0);
      for (const auto* last = term + tile.num_terms; term != last; ++term) {
        const Floats* part = parts + term->part * kVectors;
        RCSM_UNROLL
        for (int i = 0; i < kTile * kVectors; ++i) {
          Floats& sum = sums[i / kVectors][i % kVectors];
          sum = hn::MulAdd(hn::Set(Tag<float>(), term->weights[i / kVectors]), part[i % kVectors],
                           sum);
        }
      }
      RCSM_UNROLL
      for (int v = 0; v < kVectors; ++v) {
        RCSM_UNROLL
        for (size_t i = 0; i < kTile; ++i) {
          if (HWY_UNLIKELY(i >= size)) sums[i][v] = All(INFINITY);
          if (kStore && i < size) costs[v * size + tile.labels[i]] = sums[i][v];
        }
        Floats least = sums[0][v];
        RCSM_UNROLL
        for (int i = 1; i < kTile; ++i) least = hn::Min(least, sums[i][v]);
        const Mask<float> wins = least < best[v];
        RCSM_UNROLL
        for (int i = 0; i < kTile; ++i) kept[i][v] = hn::IfThenElse(wins, sums[i][v], kept[i][v]);
        kept_tile[v] = hn::IfThenElse(wins, number, kept_tile[v]);
        second[v] = hn::Min(second[v], hn::Max(best[v], least));
        best[v] = hn::Min(best[v], least);
      }
      number = number + All(kTile);
    }
    for (int v = 0; v < kVectors; ++v) {
      Slots& slots = slots_[v];
      slots.best = All(INFINITY), slots.second = second[v], slots.place = All(0);
      for (int i = 0; i < kTile; ++i) {
        slots.second = hn::Min(slots.second, hn::Max(slots.best, kept[i][v]));
        slots.place = hn::IfThenElse(kept[i][v] < slots.best, kept_tile[v] + All(i), slots.place);
        slots.best = hn::Min(slots.best, kept[i][v]);
      }
    }
    watch_.Spend(4 * table_.terms.size() + 8 * size);
  }

  // Decides the unsure slots in double precision, and leaves the distances in `rivals_`.
  void WeighAgain(const Slots& slots, const Floats* costs) {
    Floats reach = slots.best + slots.error + slots.error;
    if (job_.llrs) reach = hn::MulAdd(slots.noise, All(kWindow), reach);
    rivals_.clear();
    std::fill_n(least_, kWidth, INFINITY);
    for (size_t label = 0; label < table_.size(); ++label) {
      uint32_t lanes = LaneBits<float>(costs[label] <= reach) & slots.unsure;
      for (; lanes; lanes &= lanes - 1) {
        const int lane = __builtin_ctz(lanes);
        const size_t slot = slots.first + lane;
        const double distance =
            table_.Distance(label, Received(slot), Channel(slot), batch_.num_rx);
        if (distance < least_[lane]) least_[lane] = distance, job_.labels[slot] = label;
        rivals_.push_back({int(label), lane, distance});
        watch_.Spend(int64_t{batch_.num_rx} * table_.slot_length * table_.num_tx);
      }
    }
  }

  void SoftBits(const Slots& slots, Floats* costs) {
    // Costs become log-likelihoods, with 0 for the best.
    const Floats floor = hn::Max(slots.error * All(1e-15), All(1e-37));
    const Floats slope = All(-1) / hn::Max(slots.noise, floor);
    for (size_t i = 0; i < table_.size(); ++i) {
      costs[i] = hn::Max((costs[i] - slots.best) * slope, All(-kMostCost));
    }
    for (size_t i = 0; slots.unsure && i < rivals_.size(); ++i) {
      const auto [label, lane, distance] = rivals_[i];
      const double scale = Lane<float>(slots.scale, lane);
      const double excess = (distance - least_[lane]) * scale * scale;
      Lane<float>(costs[label], lane) = std::max(excess * Lane<float>(slope, lane), -kMostCost);
    }
    if (job_.priors) {
      LoadPriors(slots);
      DecideWithPriors(slots, costs);
      Marginalise<Logarithmic>(slots, costs);
    } else {
      Marginalise<Linear>(slots, costs);
    }
    watch_.Spend(32 * table_.size());
  }

  // prefixes_[2^k + j] becomes the log prior that the first k bits are j.
  void LoadPriors(const Slots& slots) {
    prefixes_[1] = All(0);
    for (int bit = 0; bit < table_.bits; ++bit) {
      Floats llr = All(0);
      for (int lane = 0; lane < slots.count; ++lane) {
        Lane<float>(llr, lane) = job_.priors[(slots.first + lane) * table_.bits + bit];
      }
      priors_[bit][0] = hn::Max(hn::Min(hn::Neg(llr), All(0)), All(-kHuge));
      priors_[bit][1] = hn::Max(hn::Min(llr, All(0)), All(-kHuge));
      for (size_t i = size_t{2} << bit; i < std::min(size_t{4} << bit, table_.size()); ++i) {
        prefixes_[i] = prefixes_[i / 2] + priors_[bit][i % 2];
      }
    }
  }

  void DecideWithPriors(const Slots& slots, const Floats* likelihoods) {
    Floats best = All(-INFINITY), label = All(0);
    for (size_t i = 0; i < table_.size(); ++i) {
      const Floats prior = prefixes_[(table_.size() + i) / 2] + priors_[table_.bits - 1][i % 2];
      const Floats belief = likelihoods[i] + prior;
      label = hn::IfThenElse(belief > best, All(i), label);
      best = hn::Max(best, belief);
    }
    for (int lane = 0; lane < slots.count; ++lane) {
      if (slots.valid >> lane & 1) job_.labels[slots.first + lane] = Lane<float>(label, lane);
    }
  }

  // Sums out one bit after another, from the last. A bit's own prior enters only after its LLR.
  template <class Sum>
  void Marginalise(const Slots& slots, Floats* weights) {
    for (size_t i = 0; i < table_.size(); ++i) weights[i] = Sum::FromLog(weights[i]);
    for (int bit = table_.bits - 1; bit >= 0; --bit) {
      const size_t count = size_t{1} << bit;
      Floats zero = Sum::FromLog(All(-32 * kHuge)), one = zero;
      for (size_t i = 0; i < count; ++i) {
        const Floats if_zero = weights[2 * i], if_one = weights[2 * i + 1];
        zero = Sum::Add(zero, Sum::Weigh(if_zero, prefixes_.data(), count + i));
        one = Sum::Add(one, Sum::Weigh(if_one, prefixes_.data(), count + i));
        weights[i] =
            Sum::Add(Sum::Weigh(if_zero, priors_[bit], 0), Sum::Weigh(if_one, priors_[bit], 1));
      }
      const Floats llr = Sum::ToLog(one) - Sum::ToLog(zero);
      Write(slots, hn::Min(hn::Max(llr, All(-kMostLlr)), All(kMostLlr)), job_.llrs + bit,
            table_.bits);
    }
    Write(slots, Sum::ToLog(weights[0]), job_.log_sums, 1);
  }

  static void Write(const Slots& slots, const Floats& values, float* column, size_t stride) {
    for (int lane = 0; lane < slots.count; ++lane) {
      column[(slots.first + lane) * stride] =
          slots.valid >> lane & 1 ? Lane<float>(values, lane) : 0;
    }
  }

  const MatrixSearch& job_;
  const MatrixTable& table_;
  const Batch& batch_;
  Watch& watch_;
  Buffer<Complex<float>> entries_;
  Buffer<Floats> parts_, prefixes_;
  std::unique_ptr<Buffer<Floats>> costs_;  // hard decisions seldom need them
  Slots slots_[kVectors];
  Floats priors_[16][2];
  std::vector<Rival> rivals_;
  double least_[kWidth];
};

}  // namespace

void SearchPieces(const MatrixSearch& job, Pieces& pieces, Watch& watch) {
  Searcher searcher(job, watch);
  for (size_t begin, end; pieces.Next(begin, end);) {
    for (; begin < end; begin += kVectors * kWidth) searcher.Run(begin, end);
  }
}

}  // namespace rcsm::modem::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace rcsm::modem {

HWY_EXPORT(SearchPieces);

void Search(const MatrixSearch& job, size_t threads, const std::function<void()>& poll) {
  constexpr size_t kWidest = 32, kTermsPerPiece = 4096;
  Pieces pieces(job.batch.slots, kWidest * (kTermsPerPiece / (job.table.terms.size() + 256) + 1));
  Supervisor supervisor(poll);
  RunWorkers(pieces, threads, [&] {
    supervisor.Work([&](Watch& watch) { HWY_DYNAMIC_DISPATCH(SearchPieces)(job, pieces, watch); });
  });
}

}  // namespace rcsm::modem
#endif
