"""The Qt loopback example, compiled and run off screen."""

from support.grc import EXAMPLES, generate, run_qt_script

DRIVE = """
wait_until(lambda: top.receiver.counts()["packets"] >= 3)
assert sum(top.receiver.counts().values()) == top.receiver.counts()["packets"]
assert abs(top.latest["snr_db"] - 20) < 3 and abs(top.latest["carrier_offset_hz"] - 10e3) < 50
top.set_offset_khz(-20)
top.set_draw(2)
wait_until(lambda: abs(top.latest["carrier_offset_hz"] + 20e3) < 50)
top.set_snr_db(4)
wait_until(lambda: "bad_" in top._counts_label_label.text())
print("followed the sliders")
"""


def test_the_loopback_shows_packets_and_follows_its_sliders(tmp_path):
    script = generate(EXAMPLES / "packet_loopback.grc", tmp_path)
    assert "followed the sliders" in run_qt_script(script, DRIVE)
