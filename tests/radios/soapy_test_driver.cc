// A SoapySDR driver with files in place of antennas. It opens only as driver=rcsm_test.
//
// Device arguments:
//   air=FILE       what is sent is appended to it, and what is received is read from it,
//                  as cf32 with the stream's channels interleaved. CS16 is sent as whole numbers
//   sent=FILE      takes what is sent instead, for both directions at once
//   log=FILE       gets a line for each setting, end of burst and overflow
//   overflow=A:B   on reaching each of these samples, reception loses `lost` samples
//   lost=N
//   unflagged=1    those losses are not reported, as on a LimeSDR or a two-channel bladeRF
//   pace=X         after the file, samples come at X times the sample rate
//   held=N         the last N samples sent never leave the radio's buffer
//   buffer=N       up to N samples wait their turn at the sample rate, and closing the stream
//                  drops them, as on a LimeSDR
//   master=HZ      the sample rate is the nearest that divides this clock, as on a USRP
//   fail=WHERE     throws in setup, activate or stream; error: streams give only errors; timeout:
//                  only timeouts; flaky: every other read is an error. Once the file is played,
//                  end: throws, and again as it closes; crash: a segmentation fault; hang: for ever
//   lime=1         the antennas have a LimeSDR's names

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Errors.hpp>
#include <SoapySDR/Formats.hpp>
#include <SoapySDR/Registry.hpp>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <complex>
#include <csignal>
#include <deque>
#include <fstream>
#include <sstream>
#include <stdexcept>
#include <thread>

namespace {

using Sample = std::complex<float>;
using Clock = std::chrono::steady_clock;
using Channels = std::vector<size_t>;

// Not a power of two, so that calls end anywhere in a burst.
constexpr size_t kMtu = 1021;
constexpr size_t kChannels = 4;

class FileRadio : public SoapySDR::Device {
 public:
  explicit FileRadio(SoapySDR::Kwargs args)
      : air_name_(args["air"]),
        sent_name_(args[args.count("sent") ? "sent" : "air"]),
        fail_(args["fail"]),
        log_(args["log"]),
        lost_(std::stoul("0" + args["lost"])),
        held_(std::stoul("0" + args["held"])),
        depth_(std::stoul("0" + args["buffer"])),
        master_(std::stod("0" + args["master"])),
        pace_(args.count("pace") ? std::stod(args["pace"]) : 1),
        unflagged_(args.count("unflagged")),
        lime_(args.count("lime")) {
    std::istringstream positions(args["overflow"]);
    for (std::string position; std::getline(positions, position, ':');) {
      overflows_.push_back(std::stoul(position));
    }
    log_.precision(12);
  }

  size_t getNumChannels(int) const override { return kChannels; }
  bool hasHardwareTime(const std::string&) const override { return true; }
  void setClockSource(const std::string& name) override { Log("clock", name); }
  std::vector<std::string> listClockSources() const override { return {"internal", "external"}; }

  SoapySDR::RangeList getSampleRateRange(int, size_t) const override { return {{1e4, 2e7}}; }
  double getSampleRate(int, size_t) const override { return rate_; }
  void setSampleRate(int, size_t channel, double rate) override {
    rate_ = master_ > 0 ? master_ / std::round(master_ / rate) : rate;
    Log("rate", channel, rate);
  }

  SoapySDR::RangeList getFrequencyRange(int, size_t) const override { return {{7e7, 6e9}}; }
  double getFrequency(int, size_t) const override { return frequency_; }
  void setFrequency(int, size_t channel, double frequency, const SoapySDR::Kwargs&) override {
    frequency_ = frequency;
    Log("frequency", channel, frequency);
  }

  SoapySDR::Range getGainRange(int, size_t) const override { return {0, 60}; }
  double getGain(int, size_t) const override { return gain_; }
  void setGain(int, size_t channel, double gain) override {
    gain_ = gain;
    Log("gain", channel, gain);
  }
  bool hasGainMode(int direction, size_t) const override { return direction == SOAPY_SDR_RX; }
  void setGainMode(int, size_t channel, bool automatic) override { Log("agc", channel, automatic); }
  void setBandwidth(int, size_t channel, double width) override {
    Log("bandwidth", channel, width);
  }
  void setAntenna(int, size_t channel, const std::string& name) override {
    Log("antenna", channel, name);
  }
  std::vector<std::string> listAntennas(int direction, size_t) const override {
    if (lime_ && direction == SOAPY_SDR_RX) return {"NONE", "LNAH", "LNAL", "LNAW"};
    if (lime_) return {"NONE", "BAND1", "BAND2"};
    return {direction == SOAPY_SDR_RX ? "RX" : "TX"};
  }

  SoapySDR::Stream* setupStream(int direction, const std::string& format, const Channels& channels,
                                const SoapySDR::Kwargs&) override {
    const bool words = direction == SOAPY_SDR_TX && format == SOAPY_SDR_CS16;
    if (format != SOAPY_SDR_CF32 && !words) throw std::invalid_argument("unsupported format");
    if (direction == SOAPY_SDR_TX) words_ = words;
    FailIn("setup");
    channels_ = channels.size();
    std::fstream& air = direction == SOAPY_SDR_RX ? air_ : sent_;
    if (direction == SOAPY_SDR_RX) air.open(air_name_, std::ios::binary | std::ios::in);
    if (direction == SOAPY_SDR_TX) air.open(sent_name_, std::ios::binary | std::ios::app);
    return reinterpret_cast<SoapySDR::Stream*>(&air);
  }
  int activateStream(SoapySDR::Stream*, int, long long, size_t) override {
    FailIn("activate");
    return 0;
  }
  void closeStream(SoapySDR::Stream* stream) override {
    if (fail_ == "end") throw std::runtime_error("the test radio fails as it closes");
    auto* air = reinterpret_cast<std::fstream*>(stream);
    if (air == &sent_) Radiate();
    air->close();
  }
  size_t getStreamMTU(SoapySDR::Stream*) const override { return kMtu; }

  int writeStream(SoapySDR::Stream*, const void* const* buffers, size_t offered, int& flags,
                  long long, long) override {
    FailIn("stream");
    if (fail_ == "error") return SOAPY_SDR_STREAM_ERROR;
    if (fail_ == "timeout") return TimeOut();
    const size_t count = std::min(offered, kMtu);
    for (Radiate(); depth_ && buffer_.size() / channels_ + count > depth_; Radiate()) {
      std::this_thread::sleep_for(std::chrono::milliseconds(1));
    }
    for (size_t i = 0; i < count; ++i) {
      for (size_t channel = 0; channel < channels_; ++channel) {
        const auto* word = static_cast<const int16_t*>(buffers[channel]) + 2 * i;
        buffer_.push_back(words_ ? Sample(word[0], word[1])
                                 : static_cast<const Sample*>(buffers[channel])[i]);
      }
    }
    taken_ += count;
    if (count == offered && (flags & SOAPY_SDR_END_BURST)) Log("end_burst", taken_);
    return static_cast<int>(count);
  }

  int readStream(SoapySDR::Stream*, void* const* buffers, size_t room, int& flags,
                 long long& time_ns, long) override {
    FailIn("stream");
    if (fail_ == "error") return SOAPY_SDR_STREAM_ERROR;
    if (fail_ == "timeout") return TimeOut();
    if (fail_ == "flaky" && (flaked_ = !flaked_)) return SOAPY_SDR_STREAM_ERROR;
    if (played_) FailIn("end");
    if (played_ && fail_ == "crash") Crash();
    while (played_ && fail_ == "hang") TimeOut();
    const size_t frame = channels_ * sizeof(Sample);
    size_t count = std::min(room, kMtu);
    if (!overflows_.empty()) {
      if (position_ >= overflows_.front()) {
        Log("overflow", position_);
        overflows_.pop_front();
        air_.ignore(static_cast<std::streamsize>(lost_ * frame));
        position_ += lost_;
        return unflagged_ ? 0 : SOAPY_SDR_OVERFLOW;
      }
      count = std::min(count, overflows_.front() - position_);
    }
    // A radio never runs out of samples: after the file come zeros, at the sample rate.
    std::vector<Sample> samples(count * channels_);
    if (!air_.read(reinterpret_cast<char*>(samples.data()),
                   static_cast<std::streamsize>(count * frame))) {
      played_ = true;
      std::this_thread::sleep_for(std::chrono::duration<double>(count / (rate_ * pace_)));
    }
    for (size_t i = 0; i < count; ++i) {
      for (size_t channel = 0; channel < channels_; ++channel) {
        static_cast<Sample*>(buffers[channel])[i] = samples[i * channels_ + channel];
      }
    }
    flags = SOAPY_SDR_HAS_TIME;
    time_ns = static_cast<long long>(position_ * 1e9 / rate_);
    position_ += count;
    return static_cast<int>(count);
  }

 private:
  bool words_ = false;

  void FailIn(const std::string& step) const {
    if (fail_ == step) throw std::runtime_error("the test radio fails in " + step);
  }

  static int TimeOut() {
    std::this_thread::sleep_for(std::chrono::milliseconds(100));
    return SOAPY_SDR_TIMEOUT;
  }

  // After a moment, since the file was played far faster than a radio would.
  static void Crash() {
    std::this_thread::sleep_for(std::chrono::seconds(1));
    std::raise(SIGSEGV);
  }

  // Moves to the air those samples whose time has come.
  void Radiate() {
    size_t count = buffer_.size() / channels_;
    count -= std::min(count, held_);
    if (depth_) {
      const auto now = Clock::now();
      due_ += std::chrono::duration<double>(now - radiated_at_).count() * rate_;
      due_ = std::min<double>(due_, count);
      radiated_at_ = now;
      count = static_cast<size_t>(due_);
      due_ -= count;
    }
    const auto end = buffer_.begin() + static_cast<long>(count * channels_);
    const std::vector<Sample> leaving(buffer_.begin(), end);
    sent_.write(reinterpret_cast<const char*>(leaving.data()),
                static_cast<std::streamsize>(leaving.size() * sizeof(Sample)));
    sent_.flush();
    buffer_.erase(buffer_.begin(), end);
  }

  template <typename... Values>
  void Log(const char* event, const Values&... values) {
    log_ << event;
    ((log_ << ' ' << values), ...);
    log_ << std::endl;
  }

  std::string air_name_, sent_name_, fail_;
  std::fstream air_, sent_;
  std::ofstream log_;
  size_t lost_, held_, depth_;
  double master_, pace_;
  bool unflagged_, lime_;
  Clock::time_point radiated_at_ = Clock::now();
  double due_ = 0;
  std::deque<size_t> overflows_;
  std::deque<Sample> buffer_;
  size_t channels_ = 0, position_ = 0, taken_ = 0;
  double rate_ = 1e6, frequency_ = 0, gain_ = 0;
  bool played_ = false, flaked_ = false;
};

SoapySDR::KwargsList Find(const SoapySDR::Kwargs& args) {
  const auto driver = args.find("driver");
  if (driver == args.end() || driver->second != "rcsm_test") return {};
  return {args};
}

SoapySDR::Device* Make(const SoapySDR::Kwargs& args) { return new FileRadio(args); }

const SoapySDR::Registry kRegistry("rcsm_test", &Find, &Make, SOAPY_SDR_ABI_VERSION);

}  // namespace
