#include "waveforms/single_carrier/fit.h"

namespace rcsm::single_carrier {
namespace {

// Without a carrier offset, DC and leakage are the same thing. This much for each row of the fit
// tells them apart by more than the rounding of its sums.
constexpr double kRidge = 1e-5;
constexpr double kLeastImage = 8;      // variances; a smaller image is taken as none
constexpr double kLargestImage = 0.1;  // in power; a larger one is no IQ imbalance
constexpr double kNoiseFloor = 1e-6;  // relative to the antenna's power: the pulses allow no better

// The regressors: each column's symbols, then the carrier, then a constant.
class Regressors {
 public:
  Regressors(const Training& training, const Samples& carrier)
      : size_(training.num_columns + 2),
        values_(training.chains + 2, training.count),
        gram_(size_) {
    const size_t chains = training.chains, count = training.count;
    for (size_t k = 0; k < chains; ++k) {
      const int32_t* columns = training.columns + k;
      Complex* row = values_[k];
      for (size_t t = 0; t < count; ++t) row[t] = training.symbols[t * chains + k];
      for (size_t begin = 0, end; begin < count; begin = end) {
        const int32_t column = columns[begin * chains];
        for (end = begin + 1; end < count && columns[end * chains] == column;) ++end;
        if (Energy(row + begin, end - begin) == 0) continue;
        runs_.push_back({static_cast<size_t>(column), k, begin, end});
      }
    }
    std::copy(carrier.begin(), carrier.end(), values_[chains]);
    std::fill_n(values_[chains + 1], count, Complex(1));
    runs_.push_back({size_ - 2, chains, 0, count});
    runs_.push_back({size_ - 1, chains + 1, 0, count});
    std::sort(runs_.begin(), runs_.end(), [](Run a, Run b) { return a.begin < b.begin; });
    for (auto a = runs_.begin(); a != runs_.end(); ++a) {
      for (auto b = a; b != runs_.end() && b->begin < a->end; ++b) {
        const size_t length = std::min(a->end, b->end) - b->begin;
        const WideComplex sum = Dot(values_[a->row] + b->begin, values_[b->row] + b->begin, length);
        const auto [low, high] = std::minmax(a->regressor, b->regressor);
        gram_(high, low) += a->regressor == high ? sum : std::conj(sum);
      }
    }
    for (size_t i = size_ - 2; i < size_; ++i) gram_(i, i) += kRidge * count;
    gram_.Factor(kRidge, 0);
  }

  // The regressors' products with `row`, through C⁻¹. Returns the energy that they explain.
  double Project(const Complex* row, std::vector<WideComplex>& out) {
    out.assign(size_, 0);
    for (const Run& run : runs_) {
      out[run.regressor] += Dot(values_[run.row] + run.begin, row + run.begin, run.end - run.begin);
    }
    return gram_.Forward(out.data());
  }

  // Turns what Project gave into coefficients, and subtracts their regressors from `row`.
  void Subtract(std::vector<WideComplex>& projected, Complex* row) {
    gram_.Backward(projected.data());
    for (const Run& run : runs_) {
      AddScaled(values_[run.row] + run.begin, -Complex(projected[run.regressor]),
                run.end - run.begin, row + run.begin);
    }
  }

  // The mean variance of the columns' coefficients, for noise of power 1.
  double Variance() {
    double sum = 0;
    std::vector<WideComplex> unit;
    for (size_t i = 0; i < size_ - 2; ++i) {
      unit.assign(size_, 0);
      unit[i] = 1;
      sum += gram_.Forward(unit.data(), i);
    }
    return sum / (size_ - 2);
  }

 private:
  struct Run {
    size_t regressor, row, begin, end;
  };

  size_t size_;
  Rows values_;
  std::vector<Run> runs_;
  Cholesky gram_;
};

// conj(row) · carrier²: what IQ imbalance adds to the row.
Samples Mirror(const Complex* row, const Samples& carrier) {
  Samples mirror = Zeros(carrier.size());
  AddProducts(row, carrier.data(), 1, mirror.size(), mirror.data());
  Multiply(mirror.data(), carrier.data(), mirror.size(), mirror.data());
  return mirror;
}

}  // namespace

Fitted Fit(Rows& received, const Samples& carrier, const Training& training, bool with_image) {
  const size_t columns = training.num_columns, count = training.count;
  const double freedom = std::max(static_cast<double>(count) - columns - 2, 1.0);
  Regressors regressors(training, carrier);
  Fitted fitted{Rows(received.count, columns), {}, {}, regressors.Variance()};
  std::vector<WideComplex> solution, of_mirror;
  for (size_t a = 0; a < received.count; ++a) {
    Complex* row = received[a];
    const double energy = Energy(row, count), floor = kNoiseFloor * energy;
    Samples mirror = with_image ? Mirror(row, carrier) : Samples();
    regressors.Project(row, solution);
    regressors.Subtract(solution, row);
    double left = Energy(row, count);
    WideComplex image = 0;
    if (with_image) {
      regressors.Project(mirror.data(), of_mirror);
      regressors.Subtract(of_mirror, mirror.data());
      const double mirror_left = Energy(mirror.data(), count);
      const WideComplex shared = Dot(mirror.data(), row, count);
      const double gain = mirror_left > floor ? Power(shared) / mirror_left : 0;
      if (gain > kLeastImage * std::max(left - gain, 0.0) / freedom &&
          gain <= kLargestImage * mirror_left) {
        image = shared / mirror_left;
        left -= gain;
        AddScaled(mirror.data(), -Complex(image), count, row);
        for (size_t i = 0; i < solution.size(); ++i) solution[i] -= image * of_mirror[i];
      }
    }
    for (size_t i = 0; i < columns; ++i) fitted.channel[a][i] = Complex(solution[i]);
    fitted.impairments.push_back(
        {Complex(solution[columns]), Complex(solution[columns + 1]), Complex(image)});
    fitted.noise.push_back(std::max({left, floor, 1e-36 * freedom}) / freedom);
  }
  return fitted;
}

void RemoveImpairments(const std::vector<Impairments>& impairments, const Samples& carrier,
                       Rows& received) {
  const size_t count = received.length;

  for (size_t a = 0; a < received.count; ++a) {
    const auto& [dc, leakage, image] = impairments[a];
    Complex* row = received[a];
    if (image != Complex()) AddScaled(Mirror(row, carrier).data(), -image, count, row);
    AddScaled(carrier.data(), -dc, count, row);
    Scale(row, leakage, 1, count, row);
  }
}

}  // namespace rcsm::single_carrier
