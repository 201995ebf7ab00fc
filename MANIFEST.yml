title: gr-rcsm
version: 0.3.0
brief: Repetition-coded generalized spatial modulation, simulated or over multi-antenna radios
tags:
  - sdr
  - mimo
  - spatial modulation
  - index modulation
author:
  - The gr-rcsm contributors
copyright_owner:
  - The gr-rcsm contributors
license: GPL-3.0-or-later
gr_supported_version:
  - "3.10"
description: |-
  Blocks, a Python library and a command for links in which the choice of active transmit antennas
  carries bits. It has a mapper, fading and measured MIMO channels, index detectors and a soft
  demodulator on native kernels, a burst transmitter and receiver, and error-rate sweeps.
file_format: 1
