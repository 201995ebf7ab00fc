#include "modem/matrices/table.h"

#include <algorithm>
#include <numeric>

namespace rcsm::modem {
namespace {

using Precise = std::complex<double>;

// The labels, with those side by side whose matrices have zeros in the same places.
std::vector<int32_t> ByPattern(const MatrixTable& table) {
  const size_t parts = size_t{2} * table.slot_length * table.num_tx;
  const float* values = reinterpret_cast<const float*>(table.matrices.data());
  std::vector<int32_t> order(table.size());
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(), [&](int32_t first, int32_t second) {
    const float *one = values + first * parts, *other = values + second * parts;
    return std::lexicographical_compare(one, one + parts, other, other + parts,
                                        [](float a, float b) { return a != 0 && b == 0; });
  });
  return order;
}

class TileBuilder {
 public:
  explicit TileBuilder(MatrixTable& table)
      : table_(table),
        product_at_(size_t{1} * table.num_tx * (table.num_tx + table.slot_length), -1),
        term_at_(2 * product_at_.size(), -1) {}

  void Add(const int32_t* labels, int count) {
    const size_t first = table_.terms.size();
    MatrixTable::Tile tile{};
    for (int place = 0; place < count; ++place) {
      tile.labels[place] = labels[place];
      AddMatrix(labels[place], place);
    }
    tile.num_terms = table_.terms.size() - first;
    for (size_t i = first; i < table_.terms.size(); ++i) term_at_[table_.terms[i].part] = -1;
    table_.most_terms = std::max(table_.most_terms, tile.num_terms);
    table_.tiles.push_back(tile);
  }

 private:
  // Orthogonal columns, such as Alamouti's, leave this much in single precision.
  static constexpr double kRounding = 2e-7;

  void AddMatrix(int32_t label, int place) {
    const int length = table_.slot_length, tx = table_.num_tx;
    const std::complex<float>* x = table_.matrices.data() + size_t{1} * label * length * tx;
    const auto inner = [&](int a, int b) {
      Precise sum = 0;
      for (int m = 0; m < length; ++m) sum += conj(Precise(x[m * tx + a])) * Precise(x[m * tx + b]);
      return sum;
    };
    std::vector<std::pair<int, double>> used;  // each antenna that sends, and its amplitude
    for (int a = 0; a < tx; ++a) {
      if (const double energy = inner(a, a).real()) used.emplace_back(a, std::sqrt(energy));
    }
    float channel = 0, received = 0;
    for (auto one = used.begin(); one != used.end(); ++one) {
      const auto [a, amplitude] = *one;
      channel += Weigh(a, a, amplitude * amplitude, 0, place);
      for (auto other = one + 1; other != used.end(); ++other) {
        const double least = kRounding * amplitude * other->second;
        channel += Weigh(a, other->first, 2.0 * inner(a, other->first), least, place);
      }
      for (int m = 0; m < length; ++m) {
        received += Weigh(a, tx + m, -2.0 * conj(Precise(x[m * tx + a])), 0, place);
      }
    }
    table_.channel_weight = std::max(table_.channel_weight, channel);
    table_.received_weight = std::max(table_.received_weight, received);
  }

  // Adds Re(factor · c_aᴴ c_b), without weights up to `least`. Returns the size of the weights.
  float Weigh(int a, int b, Precise factor, double least, int place) {
    const double weights[] = {factor.real(), -factor.imag()};
    int32_t& product = product_at_[size_t{1} * a * (table_.num_tx + table_.slot_length) + b];
    for (int imaginary = 0; imaginary < 2; ++imaginary) {
      if (std::abs(weights[imaginary]) <= least) continue;
      if (product < 0) {
        product = table_.products.size();
        table_.products.push_back({a, b});
      }
      int32_t& term = term_at_[2 * product + imaginary];
      if (term < 0) {
        term = table_.terms.size();
        table_.terms.push_back({2 * product + imaginary, {}});
      }
      table_.terms[term].weights[place] = weights[imaginary];
    }
    return std::abs(weights[0]) + std::abs(weights[1]);
  }

  MatrixTable& table_;
  std::vector<int32_t> product_at_, term_at_;
};

}  // namespace

MatrixTable::MatrixTable(int label_bits, int length, int tx,
                         std::vector<std::complex<float>> values)
    : bits(label_bits), slot_length(length), num_tx(tx), matrices(std::move(values)) {
  const std::vector<int32_t> order = ByPattern(*this);
  TileBuilder builder(*this);
  for (size_t first = 0; first < size(); first += kTile) {
    builder.Add(order.data() + first, std::min<size_t>(kTile, size()));
  }
}

double MatrixTable::Distance(int label, const std::complex<float>* y, const std::complex<float>* h,
                             int num_rx) const {
  const std::complex<float>* x = matrices.data() + size_t{1} * label * slot_length * num_tx;
  double sum = 0;
  for (int m = 0; m < slot_length; ++m, x += num_tx) {
    for (int n = 0; n < num_rx; ++n) {
      Precise miss = y[m * num_rx + n];
      for (int l = 0; l < num_tx; ++l) miss -= Precise(x[l]) * Precise(h[n * num_tx + l]);
      sum += miss.real() * miss.real() + miss.imag() * miss.imag();
    }
  }
  return sum;
}

}  // namespace rcsm::modem
