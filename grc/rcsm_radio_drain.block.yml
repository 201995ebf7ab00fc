id: rcsm_radio_drain
label: RCSM Radio Drain
category: '[RCSM]/Radios'
flags: [python]

parameters:
-   id: num_channels
    label: Channels
    dtype: int
    default: '2'
-   id: sample_rate
    label: Sample rate
    dtype: real
    default: 1e6

inputs:
-   label: in
    dtype: complex
    multiplicity: ${ num_channels }

outputs:
-   label: out
    dtype: complex
    multiplicity: ${ num_channels }

asserts:
- ${ 1 <= num_channels <= 256 }
- ${ sample_rate >= 1 }

templates:
    imports: from gnuradio import rcsm
    make: rcsm.radio_drain(${num_channels}, ${sample_rate})

documentation: |-
    Goes just before a Soapy or IIO sink. When its input ends, it adds zeros and waits until the radio has had time to send everything. Without it, the driver drops what it still holds. A UHD sink needs an RCSM Burst Timer instead.

    Channels: as many as the sink has.
    Sample rate: the sink's.

file_format: 1
