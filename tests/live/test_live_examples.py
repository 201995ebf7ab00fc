"""The live packet examples compile, deliver packets and follow their sliders."""

from support.grc import EXAMPLES, generate, run_qt_script

LOOPBACK = """
wait_until(lambda: top.receiver.counts()["packets"] >= 3)
assert sum(top.receiver.counts().values()) == top.receiver.counts()["packets"]
assert abs(top.latest["snr_db"] - 20) < 3 and abs(top.latest["carrier_offset_hz"] - 10e3) < 50
top.set_offset_khz(-20)
top.set_doppler_hz(0)
top.set_spread_ns(0)
wait_until(lambda: abs(top.latest["carrier_offset_hz"] + 20e3) < 50)
assert top.air.latency() == 0
top.set_snr_db(3)
wait_until(lambda: "bad_" in top._counts_label_label.text())
print("followed the sliders")
"""

OFDM = """
# 1,000 bytes in a burst of QPSK, and then in a shorter one of 16-QAM.
for constellation in "qpsk", "16qam":
    top.set_constellation(constellation)
    rate = 8000 * top.samp_rate / top.transmitter.burst_samples(1000)
    wait_until(lambda: abs(top.monitor.rates()["throughput"] / rate - 1) < 0.2)
assert top.monitor.rates()["packet_loss"] == 0 and top.monitor.nitems_written(3) > 0
for slider, value in {"spread_ns": 0, "doppler_hz": 50, "offset_khz": 0, "tone_db": -40}.items():
    getattr(top, f"set_{slider}")(value)
top.set_snr_db(-5)
wait_until(lambda: top.rates["packet_loss"] > 0.1)
wait_until(lambda: " 0% of packets lost" not in top._rates_label_label.text())
print("followed the sliders")
"""


def test_the_loopback_shows_packets_and_follows_its_sliders(tmp_path):
    script = generate(EXAMPLES / "packet_loopback.grc", tmp_path)
    assert "followed the sliders" in run_qt_script(script, LOOPBACK)


def test_the_ofdm_example_shows_its_rates_and_follows_its_sliders(tmp_path):
    script = generate(EXAMPLES / "ofdm_live.grc", tmp_path)
    assert "followed the sliders" in run_qt_script(script, OFDM)


SWITCHED = """
rate = 8000 * top.samp_rate / top.transmitter.burst_samples(1000)
wait_until(lambda: top.receiver.counts()["packets"] >= 5)
assert sum(top.receiver.counts().values()) == top.receiver.counts()["packets"]
assert abs(top.monitor.rates()["throughput"] / rate - 1) < 0.05
top.set_isolation_db(10)
top.set_constellation("64qam")
top.set_late_symbols(-3)
wait_until(lambda: top.receiver.counts()["bad_payload"] >= 3)
print("followed the sliders")
"""


def test_one_chain_crosses_the_switch_until_that_is_mistimed(tmp_path):
    script = generate(EXAMPLES / "switched_live.grc", tmp_path)
    assert "followed the sliders" in run_qt_script(script, SWITCHED)
