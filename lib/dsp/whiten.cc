#include "dsp/whiten.h"

#include "dsp/matrices.h"
#include "dsp/vectors.h"

namespace rcsm::dsp {
namespace {

// Sums in single precision say nothing of directions that are weaker than this.
constexpr double kLoading = 1e-5;

// Whether `ratio`, the log-likelihood ratio of a full covariance to a diagonal one, is beyond
// chance. By chance it is a sum of one exponential variable for each pair of antennas.
bool Significant(double ratio, size_t antennas, size_t count) {
  const double pairs = 0.5 * antennas * (antennas - 1);
  return ratio * (1 - (antennas + 1) / (3.0 * count)) > pairs + 4 * std::sqrt(pairs) + 3;
}

}  // namespace

Whitener::Whitener(const Complex* rows, size_t antennas, size_t count, float least_power,
                   bool always)
    : powers_(antennas), factor_(Zeros(antennas * antennas)), inverse_(factor_) {
  const size_t n = antennas;
  Cholesky lower(n);
  for (size_t i = 0; i < n; ++i) {
    const Complex* row = rows + i * count;
    powers_[i] = Energy(row, count) / count + least_power;
    lower(i, i) = powers_[i] * (1 + kLoading);
    for (size_t j = 0; j < i; ++j) lower(i, j) = Dot(rows + j * count, row, count) / float(count);
  }
  lower.Factor(0, kLoading);
  double ratio = 0;
  for (size_t i = 1; !always && i < n; ++i) ratio += std::log(powers_[i] / Power(lower(i, i)));
  diagonal_ = !always && (count < 2 * n || !Significant(count * ratio, n, count));
  std::vector<WideComplex> column;
  for (size_t j = 0; j < n; ++j) {
    if (diagonal_) {
      factor_[j * n + j] = std::sqrt(powers_[j]);
      inverse_[j * n + j] = 1 / std::sqrt(powers_[j]);
      continue;
    }
    column.assign(n, 0);
    column[j] = 1;
    lower.Forward(column.data(), j);
    for (size_t i = 0; i < n; ++i) {
      inverse_[i * n + j] = column[i];
      factor_[i * n + j] = lower(i, j);
    }
  }
}

void Whitener::Multiply(const Samples& matrix, const Complex* rows, size_t count,
                        Complex* out) const {
  const size_t n = powers_.size();
  if (!diagonal_) return MatrixProduct(matrix.data(), rows, n, n, count, out);
  for (size_t i = 0; i < n; ++i) {
    Scale(rows + i * count, 0, matrix[i * n + i], count, out + i * count);
  }
}

void Whitener::Apply(const Complex* rows, size_t count, Complex* out) const {
  Multiply(inverse_, rows, count, out);
}

void Whitener::Undo(const Complex* rows, size_t count, Complex* out) const {
  Multiply(factor_, rows, count, out);
}

Samples Whitener::Apply(const Samples& rows) const {
  Samples out(rows.size());
  Apply(rows.data(), rows.size() / powers_.size(), out.data());
  return out;
}

}  // namespace rcsm::dsp
