id: rcsm_recording_sink
label: RCSM Recording Sink
category: '[RCSM]/Files'
flags: [python]

parameters:
-   id: name
    label: Recording
    dtype: file_save
    default: recording
-   id: num_channels
    label: Antennas
    dtype: int
    default: '4'
-   id: sample_rate
    label: Sample rate
    dtype: raw
    default: None
-   id: frequency
    label: Frequency
    dtype: raw
    default: None
    hide: ${ 'part' if frequency is None else 'none' }
-   id: datatype
    label: Datatype
    dtype: enum
    default: cf32
    options: [cf32, ci16, ci8, cu8]
-   id: scheme
    label: Scheme
    dtype: raw
    default: None
    hide: part
-   id: samples_per_symbol
    label: Samples per symbol
    dtype: int
    default: '2'
    hide: ${ 'all' if scheme is None else 'part' }
-   id: waveform
    label: Waveform
    dtype: string
    default: single_carrier
    hide: ${ 'all' if scheme is None else 'part' }
-   id: numerology
    label: Numerology
    dtype: raw
    default: '{}'
    hide: ${ 'all' if scheme is None else 'part' }
-   id: overwrite
    label: Overwrite
    dtype: bool
    default: 'False'

inputs:
-   label: ant
    dtype: complex
    multiplicity: ${ num_channels }

asserts:
- ${ len(name) > 0 }
- ${ 1 <= num_channels <= 256 }
- ${ sample_rate is None or sample_rate >= 1 }
- ${ scheme is None or isinstance(scheme, rcsm.Scheme) }

templates:
    imports: from gnuradio import rcsm
    make: |-
        rcsm.recording_sink(
            ${name},
            ${num_channels},
            sample_rate=${sample_rate},
            frequency=${frequency},
            datatype='${datatype}',
            scheme=${scheme},
            samples_per_symbol=${samples_per_symbol},
            waveform=${waveform},
            numerology=${numerology},
            overwrite=${overwrite},
        )

documentation: |-
    Writes a SigMF recording with its channels interleaved. What was written can be read even if the flowgraph is killed.

    Recording: the name, to which .sigmf-meta and .sigmf-data are added.
    Antennas: the number of inputs, up to 256.
    Sample rate, Frequency: in hertz, for the metadata; or None, to take them from rx_rate and rx_freq tags. Each rx_time tag is stored too.
    Datatype: the integer types clip at 1.
    Scheme: the ID of an RCSM Scheme block, or None. If given, the link is stored, and `rcsm receive` need not be told it.
    Waveform, Samples per symbol, Numerology: the rest of the link, as at the transmitter. For ofdm, the numerology is such as {'fft_size': 256}.
    Overwrite: without it, the flowgraph refuses to start if either file exists.

file_format: 1
