// Stands in for libiio and libad9361 under GNU Radio's real IIO blocks, by LD_PRELOAD.
// It opens nothing but files.
//
// The URI is usb:KEY=VALUE,...
//   air=FILE     what is sent is appended to it, and what is received is read from it, as int16
//   log=FILE     gets a line for each attribute that is written, and for each buffer
//   board=5      an FMComms5, in place of an FMComms2
//   refuse=TEXT  attributes with this in their name cannot be written
//   ignore=TEXT  those are accepted, and keep their value
//   fail=WHAT    rate: no rate can be set; stall: buffers never move; stream: they fail, and
//                registers: the status cannot be read, both once the file has been played

#include <algorithm>
#include <atomic>
#include <cerrno>
#include <chrono>
#include <cstdint>
#include <cstdio>
#include <cstring>
#include <deque>
#include <fstream>
#include <map>
#include <sstream>
#include <string>
#include <thread>
#include <vector>

struct Device;

struct Channel {
  Device* device;
  std::string id;
  bool output;
  bool enabled = false;
};

struct Device {
  std::string name;
  std::deque<Channel> channels;
  std::map<std::string, std::string> attributes;
};

struct Buffer {
  std::vector<const Channel*> channels;
  std::vector<int16_t> samples;
  std::fstream air;
  std::atomic<bool> cancelled{false};
};

namespace {

std::map<std::string, std::string> options;
std::deque<Device> devices;
std::ofstream events;
std::atomic<bool> played{false};

bool Fails(const char* what) { return options["fail"] == what; }

bool Listed(const char* option, const std::string& name) {
  return !options[option].empty() && name.find(options[option]) != std::string::npos;
}

void AddChip(const std::string& name) {
  Device& chip = devices.emplace_back(Device{name, {}, {}});
  for (const char* id : {"voltage0", "voltage1", "altvoltage0", "altvoltage1"}) {
    for (bool output : {false, true}) chip.channels.push_back({&chip, id, output});
  }
  for (std::string side : {"in", "out"}) {
    for (const char* rest :
         {"_rf_bandwidth", "0_rf_port_select", "0_hardwaregain", "1_hardwaregain"}) {
      chip.attributes[side + "_voltage" + rest] = "-10";
    }
    chip.attributes[side + "_voltage_sampling_frequency"] = "30720000";
  }
  for (const char* key :
       {"out_altvoltage0_RX_LO_frequency", "out_altvoltage1_TX_LO_frequency", "ensm_mode",
        "in_voltage0_gain_control_mode", "in_voltage1_gain_control_mode", "multichip_sync",
        "in_out_voltage_filter_fir_en"}) {
    chip.attributes[key] = "2400000000";
  }
}

void AddStream(const std::string& name, int parts, bool output) {
  Device& device = devices.emplace_back(Device{name, {}, {}});
  for (int part = 0; part < parts; ++part) {
    device.channels.push_back({&device, "voltage" + std::to_string(part), output});
  }
  for (int tone = 0; output && tone < 8; ++tone) {
    char key[64];
    std::snprintf(key, sizeof key, "out_altvoltage%d_TX%d_%c_F%d_scale", tone, tone / 4 + 1,
                  "IQ"[tone / 2 % 2], tone % 2 + 1);
    device.attributes[key] = "0.25";
  }
}

int Write(Device* device, const std::string& name, const std::string& value) {
  if (Listed("refuse", name)) return -EINVAL;
  if (Listed("ignore", name)) return 0;
  device->attributes[name] = value;
  if (name.find("sampling_frequency") != std::string::npos) {
    device->attributes["in_voltage_sampling_frequency"] = value;
    device->attributes["out_voltage_sampling_frequency"] = value;
  }
  events << device->name << ' ' << name << ' ' << value << std::endl;
  return 0;
}

ssize_t Bytes(const Buffer* buffer) { return static_cast<ssize_t>(2 * buffer->samples.size()); }

// As a radio does, takes a buffer's time over each.
void Pace(const Buffer* buffer) {
  const double rate = std::stod(devices[0].attributes["in_voltage_sampling_frequency"]);
  const double samples = static_cast<double>(buffer->samples.size() / buffer->channels.size());
  std::this_thread::sleep_for(std::chrono::duration<double>(samples / rate));
  while (Fails("stall") && !buffer->cancelled) {
    std::this_thread::sleep_for(std::chrono::milliseconds(50));
  }
}

}  // namespace

extern "C" {

void* iio_create_default_context() { return nullptr; }
void* iio_create_network_context(const char*) { return nullptr; }
void* iio_create_scan_context(const char*, unsigned) { return nullptr; }
void iio_context_destroy(void*) {}
void iio_strerror(int code, char* text, size_t size) {
  std::snprintf(text, size, "%s", std::strerror(code));
}

void* iio_create_context_from_uri(const char* uri) {
  if (!devices.empty()) return &devices;
  for (const char* key : {"air", "log", "board", "refuse", "ignore", "fail"}) options[key];
  std::istringstream pairs(uri + std::strlen("usb:"));
  for (std::string pair; std::getline(pairs, pair, ',');) {
    options[pair.substr(0, pair.find('='))] = pair.substr(pair.find('=') + 1);
  }
  events.open(options["log"]);
  const bool two_chips = options["board"] == "5";
  AddChip("ad9361-phy");
  AddStream(two_chips ? "cf-ad9361-A" : "cf-ad9361-lpc", two_chips ? 8 : 4, false);
  AddStream("cf-ad9361-dds-core-lpc", two_chips ? 8 : 4, true);
  if (two_chips) {
    AddChip("ad9361-phy-B");
    AddStream("cf-ad9361-dds-core-B", 0, true);
  }
  return &devices;
}

Device* iio_context_find_device(void*, const char* name) {
  for (Device& device : devices) {
    if (device.name == name) return &device;
  }
  return nullptr;
}

size_t iio_device_get_channels_count(Device* device) { return device->channels.size(); }
Channel* iio_device_get_channel(Device* device, unsigned index) { return &device->channels[index]; }
Channel* iio_device_find_channel(Device* device, const char* id, bool output) {
  for (Channel& channel : device->channels) {
    if (channel.id == id && channel.output == output) return &channel;
  }
  return nullptr;
}
void iio_channel_enable(Channel* channel) { channel->enabled = true; }
void iio_channel_disable(Channel* channel) { channel->enabled = false; }
bool iio_channel_is_enabled(Channel* channel) { return channel->enabled; }

int iio_device_identify_filename(Device* device, const char* name, Channel** channel,
                                 const char** attribute) {
  *channel = nullptr;
  *attribute = name;
  return device->attributes.count(name) ? 0 : -EINVAL;
}
const char* iio_device_find_attr(Device*, const char* name) { return name; }
ssize_t iio_device_attr_write(Device* device, const char* name, const char* value) {
  return Write(device, name, value);
}
ssize_t iio_channel_attr_read(Channel*, const char*, char*, size_t) { return -ENOENT; }

int iio_channel_attr_read_double(Channel* channel, const char* name, double* value) {
  const std::string side = channel->output ? "out_" : "in_";
  for (const std::string& own :
       {channel->id, channel->id + "_RX_LO", channel->id + "_TX_LO", std::string("voltage")}) {
    const auto found = channel->device->attributes.find(side + own + "_" + name);
    if (found != channel->device->attributes.end()) {
      *value = std::stod(found->second);
      return 0;
    }
  }
  return -ENOENT;
}

int iio_device_reg_write(Device*, uint32_t, uint32_t) { return 0; }
int iio_device_reg_read(Device*, uint32_t, uint32_t* value) {
  *value = 0;
  return Fails("registers") && played ? -EPIPE : 0;
}

int ad9361_set_trx_fir_enable(Device*, int) { return 0; }
int ad9361_set_bb_rate(Device* chip, unsigned long rate) {
  if (Fails("rate")) return -EINVAL;
  return Write(chip, "in_voltage_sampling_frequency", std::to_string(rate));
}

Buffer* iio_device_create_buffer(Device* device, size_t samples, bool) {
  auto* buffer = new Buffer;
  for (const Channel& channel : device->channels) {
    if (channel.enabled) buffer->channels.push_back(&channel);
  }
  buffer->samples.resize(samples * buffer->channels.size());
  const bool output = device->channels[0].output;
  buffer->air.open(options["air"], std::ios::binary | (output ? std::ios::app : std::ios::in));
  events << device->name << " buffer open" << std::endl;
  return buffer;
}
void iio_buffer_cancel(Buffer* buffer) { buffer->cancelled = true; }
void iio_buffer_destroy(Buffer* buffer) {
  events << buffer->channels[0]->device->name << " buffer closed" << std::endl;
  delete buffer;
}

ssize_t iio_buffer_refill(Buffer* buffer) {
  Pace(buffer);
  if (Fails("stream") && played) return -EPIPE;
  std::fill(buffer->samples.begin(), buffer->samples.end(), 0);
  played = !buffer->air.read(reinterpret_cast<char*>(buffer->samples.data()), Bytes(buffer));
  return Bytes(buffer);
}

ssize_t iio_buffer_push(Buffer* buffer) {
  Pace(buffer);
  if (Fails("stream") && played) return -EPIPE;
  played = true;
  buffer->air.write(reinterpret_cast<char*>(buffer->samples.data()), Bytes(buffer)).flush();
  return Bytes(buffer);
}

void* iio_buffer_start(Buffer* buffer) { return buffer->samples.data(); }
void* iio_buffer_end(Buffer* buffer) { return buffer->samples.data() + buffer->samples.size(); }
ptrdiff_t iio_buffer_step(Buffer* buffer) { return 2 * buffer->channels.size(); }
void* iio_buffer_first(Buffer* buffer, const Channel* channel) {
  const auto& channels = buffer->channels;
  return &buffer->samples[std::find(channels.begin(), channels.end(), channel) - channels.begin()];
}

const unsigned* iio_channel_get_data_format(const Channel*) {
  static const unsigned bits = 16;  // the first field is all that gr-iio reads
  return &bits;
}
void iio_channel_convert(const Channel*, void* to, const void* from) { std::memcpy(to, from, 2); }
void iio_channel_convert_inverse(const Channel*, void* to, const void* from) {
  std::memcpy(to, from, 2);
}

}  // extern "C"
