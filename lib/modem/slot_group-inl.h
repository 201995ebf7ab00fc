// One vector's worth of slots, loaded into lanes and reduced to what detection needs.
#if defined(RCSM_SLOT_GROUP_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef RCSM_SLOT_GROUP_INL_H_
#undef RCSM_SLOT_GROUP_INL_H_
#else
#define RCSM_SLOT_GROUP_INL_H_
#endif

#include "modem/elementary-inl.h"
#include "modem/products-inl.h"
#include "modem/transpose-inl.h"

HWY_BEFORE_NAMESPACE();
namespace rcsm::modem::HWY_NAMESPACE {

// Detectors work on the "system" [HᴴH, HᴴY] / N0, which is L × (L + M), upper triangle only. It
// has no unit, so scaling the input changes nothing.
template <class T>
class SlotGroup {
 public:
  static constexpr uint32_t kAllLanes = (1u << kLanes<T>)-1;

  // Single precision takes the slots whose strongest column is at most `single_snr` above the
  // noise. Double precision takes any that are finite.
  SlotGroup(const Job& job, double single_snr)
      : batch_(job.batch),
        num_rx_(batch_.num_rx),
        num_tx_(job.scheme.num_tx),
        slot_length_(job.scheme.slot_length),
        shares_channels_(batch_.slots_per_channel > 1),
        single_snr_(single_snr),
        single_energy_(4 * single_snr * job.scheme.num_active * slot_length_),
        symbols_per_slot_(job.scheme.num_active * slot_length_),
        most_residual_(NoiseResidual(1.0 * num_rx_ * slot_length_, 3)),
        row_step_(PaddedRow(num_tx_ + slot_length_)),
        h_(num_rx_ * num_tx_),
        y_(slot_length_ * num_rx_),
        system_(num_tx_ * row_step_),
        shared_h_(shares_channels_ ? num_rx_ * num_tx_ : 0),
        shared_gram_(shares_channels_ ? num_tx_ * row_step_ : 0),
        numbers_(kNumbers) {}

  // Loads slots from `first`, a multiple of kLanes. Of the lanes set in `wanted`, returns those
  // that this precision can take.
  uint32_t Load(size_t first, uint32_t wanted) {
    first_ = first;
    has_correlations_ = has_system_ = false;
    LoadChannels();
    LoadLanes(batch_.y, slot_length_ * num_rx_, first, batch_.slots, y_.data());
    numbers_[kEnergy] = SumNorms(y_.data(), slot_length_ * num_rx_, 1);
    if (wanted == kAllLanes && AllSuitSingle()) {
      numbers_[kInverseNoise] = Splat<T>(1 / batch_.noise_var[0]);
      return live_ = kAllLanes;
    }
    live_ = 0;
    for (int lane = 0; lane < kLanes<T>; ++lane) {
      const double inverse_noise = wanted >> lane & 1 ? InverseNoise(lane) : 0;
      Lane<T>(numbers_[kInverseNoise], lane) = static_cast<T>(inverse_noise);
      live_ |= uint32_t{inverse_noise > 0} << lane;
    }
    return live_;
  }

  bool IsLive(int lane) const { return live_ >> lane & 1; }
  uint32_t live_bits() const { return live_; }
  Mask<T> live() const { return inverse_noise() > Splat<T>(0); }
  size_t slot(int lane) const { return first_ + lane; }

  const Real<T>& inverse_noise() const { return numbers_[kInverseNoise]; }
  // The mean of ‖h_l‖² / N0.
  Real<T> snr() const { return numbers_[kTotalPower] * inverse_noise() / Splat<T>(num_tx_); }
  // Where a set of this Gaussian cost leaves far more unexplained than noise would, given the
  // slot's mean SNR. Then noise_var is too low, and a lead in cost means less than it seems to.
  HWY_INLINE Mask<T> Misfits(Real<T> cost) const {
    const Real<T> penalty = Splat<T>(symbols_per_slot_) * Log<T>(snr() + Splat<T>(1));
    return hn::MulAdd(numbers_[kEnergy], inverse_noise(), cost) - penalty >
           Splat<T>(most_residual_);
  }
  // ‖Y‖² / N0
  double energy(int lane) const {
    return double{Lane<T>(numbers_[kEnergy], lane)} * Lane<T>(inverse_noise(), lane);
  }
  // As given, N × L and N × M. Lanes that are not live may hold NaN.
  View<T> h() const { return {h_.data(), num_tx_}; }
  View<T> y() const { return {y_.data(), 1, num_rx_}; }

  // HᴴY / N0, the last M columns of the system.
  View<T> Correlations() {
    const View<T> correlations{&system_[num_tx_], row_step_};
    if (has_correlations_) return correlations;
    Product<Start::kZero>(correlations, h(), y(), num_rx_, num_tx_, slot_length_, false,
                          correlations);
    for (int l = 0; l < num_tx_; ++l) {
      for (int m = 0; m < slot_length_; ++m) correlations(l, m) = Normalise(correlations(l, m));
    }
    has_correlations_ = true;
    return correlations;
  }

  // Zero in the lanes that are not live.
  View<T> System() {
    const View<T> system{system_.data(), row_step_};
    if (has_system_) return system;
    Correlations();
    const View<T> gram = shares_channels_ ? View<T>{shared_gram_.data(), row_step_} : system;
    if (!has_gram_) {
      const View<T> channels{shares_channels_ ? shared_h_.data() : h_.data(), num_tx_};
      Product<Start::kZero>(gram, channels, channels, num_rx_, num_tx_, num_tx_, true, gram);
      has_gram_ = true;
    }
    const auto channel_lanes = hn::SetTableIndices(Tag<T>(), channel_lane_.data());
    for (int row = 0; row < num_tx_; ++row) {
      for (int column = row; column < num_tx_; ++column) {
        const Complex<T>& entry = gram(row, column);
        system(row, column) = Normalise(shares_channels_ ? Spread(entry, channel_lanes) : entry);
      }
    }
    has_system_ = true;
    return system;
  }

 private:
  enum Number {
    kEnergy,
    kInverseNoise,
    kPeakPower,
    kTotalPower,
    kSharedPeak,
    kSharedTotal,
    kNumbers
  };

  // Below this share of the signal, noise is lost in the rounding of double precision.
  static constexpr double kLeastNoise = 1e-10;

  template <class Indices>
  static HWY_INLINE Complex<T> Spread(const Complex<T>& entry, Indices lanes) {
    return {hn::TableLookupLanes(entry.re, lanes), hn::TableLookupLanes(entry.im, lanes)};
  }

  static HWY_INLINE Real<T> SumNorms(const Complex<T>* entries, int count, int step) {
    Real<T> sum = Splat<T>(0);
    for (int i = 0; i < count; ++i) sum = sum + Norm(entries[i * step]);
    return sum;
  }

  HWY_INLINE Complex<T> Normalise(const Complex<T>& entry) const {
    return {hn::IfThenElseZero(live(), entry.re * inverse_noise()),
            hn::IfThenElseZero(live(), entry.im * inverse_noise())};
  }

  void LoadMatrices(size_t first, Complex<T>* h, Real<T>& peak, Real<T>& total) {
    const size_t channels = (batch_.slots - 1) / batch_.slots_per_channel + 1;
    LoadLanes(batch_.h, num_rx_ * num_tx_, first, channels, h);
    peak = total = Splat<T>(0);
    for (int l = 0; l < num_tx_; ++l) {
      const Real<T> power = SumNorms(h + l, num_rx_, num_tx_);
      peak = hn::Max(peak, power);
      total = total + power;
    }
    has_gram_ = false;
  }

  // Shared channels are loaded a vector at a time too, and then spread over their slots' lanes.
  void LoadChannels() {
    if (!shares_channels_) {
      return LoadMatrices(first_, h_.data(), numbers_[kPeakPower], numbers_[kTotalPower]);
    }
    const size_t channel = first_ / batch_.slots_per_channel;
    const size_t first_channel = channel / kLanes<T> * kLanes<T>;
    bool changed = first_channel != first_channel_;
    if (changed) {
      LoadMatrices(first_channel, shared_h_.data(), numbers_[kSharedPeak], numbers_[kSharedTotal]);
      first_channel_ = first_channel;
    }
    const hn::RebindToSigned<Tag<T>> integers;
    auto sources = hn::Set(integers, channel - first_channel);
    for (size_t lane = (channel + 1) * batch_.slots_per_channel - first_; lane < kLanes<T>;
         lane += batch_.slots_per_channel) {
      sources = hn::IfThenElse(hn::FirstN(integers, lane), sources, sources + hn::Set(integers, 1));
    }
    if (!changed && hn::AllTrue(integers, sources == hn::LoadU(integers, channel_lane_.data())))
      return;
    hn::StoreU(sources, integers, channel_lane_.data());
    const auto lanes = hn::SetTableIndices(Tag<T>(), channel_lane_.data());
    for (int i = 0; i < num_rx_ * num_tx_; ++i) h_[i] = Spread(shared_h_[i], lanes);
    numbers_[kPeakPower] = hn::TableLookupLanes(numbers_[kSharedPeak], lanes);
    numbers_[kTotalPower] = hn::TableLookupLanes(numbers_[kSharedTotal], lanes);
  }

  // The usual case at once. Its limits are a little within those of InverseNoise, so that rounding
  // cannot make a slot's precision depend on its neighbours.
  HWY_INLINE bool AllSuitSingle() const {
    if (sizeof(T) == sizeof(double) || batch_.noise_per_slot) return false;
    const double noise = batch_.noise_var[0];
    if (!(noise > 1e-15 && noise < 1e15)) return false;
    const Real<T> peak = numbers_[kPeakPower];
    const Mask<T> in_range =
        hn::And(peak > Splat<T>(0.011 * noise), peak < Splat<T>(0.999 * single_snr_ * noise));
    const Mask<T> finite = hn::And(numbers_[kEnergy] < Splat<T>(0.999 * single_energy_ * noise),
                                   numbers_[kTotalPower] < Splat<T>(kHuge));
    return hn::AllTrue(Tag<T>(), hn::And(in_range, finite));
  }

  // 1 / N0, or 0 for a slot that this precision cannot take.
  HWY_INLINE double InverseNoise(int lane) const {
    const double noise = batch_.noise_var[batch_.noise_per_slot ? slot(lane) : 0];
    const double peak = Lane<T>(numbers_[kPeakPower], lane);
    const double energy = Lane<T>(numbers_[kEnergy], lane);
    if (!std::isfinite(energy + Lane<T>(numbers_[kTotalPower], lane))) return 0;
    if (sizeof(T) == sizeof(double)) {
      const double signal = std::max(peak, energy / slot_length_);
      return 1 / std::min(std::max({noise, kLeastNoise * signal, 1e-100}), 1e100);
    }
    const bool suits = noise > 1e-15 && noise < 1e15 && peak > 0.01 * noise &&
                       peak < single_snr_ * noise && energy < single_energy_ * noise;
    return suits ? 1 / noise : 0;
  }

  const Batch batch_;
  const int num_rx_, num_tx_, slot_length_;
  const bool shares_channels_;
  const double single_snr_, single_energy_, symbols_per_slot_, most_residual_;
  const int row_step_;
  Buffer<Complex<T>> h_, y_, system_, shared_h_, shared_gram_;
  Buffer<Real<T>> numbers_;
  std::array<hwy::MakeSigned<T>, kLanes<T>> channel_lane_{};
  size_t first_ = 0, first_channel_ = ~size_t{0};
  uint32_t live_ = 0;
  bool has_correlations_ = false, has_gram_ = false, has_system_ = false;
};

}  // namespace rcsm::modem::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
