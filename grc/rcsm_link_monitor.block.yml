id: rcsm_link_monitor
label: RCSM Link Monitor
category: '[RCSM]/Measurement'
flags: [python]

parameters:
-   id: num_tx
    label: Transmit antennas
    dtype: raw
    default: None
    options: [None]
    option_labels: [As the scheme]
-   id: scheme_tx
    label: As the scheme
    dtype: int
    default: getattr(globals().get('rcsm_scheme_0'), 'num_tx', 4)
    hide: all
-   id: sample_rate
    label: Sample rate (Hz)
    dtype: real
    default: '1e6'
-   id: window
    label: Bursts to average
    dtype: int
    default: '50'
    hide: part
-   id: map_slots
    label: Slots in the map
    dtype: int
    default: '5'
    hide: part

inputs:
-   id: pdus
    domain: message
-   id: antennas
    domain: message
    optional: true
-   id: sent
    domain: message
    optional: true

outputs:
-   label: gain
    dtype: float
    vlen: 128
    multiplicity: ${ num_tx or scheme_tx }
    optional: true
-   id: map
    domain: message
    optional: true

asserts:
- ${ num_tx is None or 1 <= num_tx <= 256 }
- ${ sample_rate >= 1 }
- ${ 2 <= window <= 10000 }
- ${ 1 <= map_slots <= 1024 }

templates:
    imports: from gnuradio import rcsm
    make: rcsm.link_monitor(${scheme_tx() if num_tx() is None else num_tx}, ${sample_rate}, window=${window}, map_slots=${map_slots})

documentation: |-
    Turns a Receiver's messages into what displays need. A Function Probe on "rates" gives packet_loss, from 0 to 1, and throughput, in payload bits a second of samples.

    Transmit antennas: L. "As the scheme" takes it from rcsm_scheme_0, or is 4 if there is none.
    Sample rate (Hz): for the throughput.
    Bursts to average: the rates are those of the last so many.
    Slots in the map: how much of a burst's time the map shows.

    Inputs pdus and antennas: the Receiver's ports of those names. antennas needs OFDM.
    Input sent (optional): the Transmitter's, so that losses count even while nothing is heard.
    Outputs gain (optional): for a Vector Sink of 128 points: each transmit antenna's estimated power at the array, in dB, from the first subcarrier to the last.
    Output map (optional): for a Time Raster Sink of float messages, with a column for each subcarrier and a band of rows for each antenna, which is coloured where that antenna is active.

file_format: 1
