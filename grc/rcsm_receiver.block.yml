id: rcsm_receiver
label: RCSM Receiver
category: '[RCSM]/Packets'
flags: [python]

parameters:
-   id: scheme
    label: Scheme
    dtype: raw
    default: rcsm_scheme_0
    hide: part
-   id: num_rx
    label: Receive antennas
    dtype: int
    default: '4'
-   id: waveform
    label: Waveform
    dtype: raw
    default: "'single_carrier'"
    # choices: waveforms
    options: ["'single_carrier'", "'ofdm'", "'switched'"]
    option_labels: [Single carrier, OFDM, Switched]
# waveforms: parameters
-   id: samples_per_symbol
    label: Samples per symbol
    dtype: int
    default: '2'
    hide: ${ 'all' if waveform not in ['single_carrier', 'switched'] else 'none' }
-   id: fft_size
    label: FFT size
    dtype: int
    default: '64'
    options: ['64', '128', '256', '512', '1024']
    option_labels: ['64', '128', '256', '512', '1024']
    hide: ${ 'all' if waveform not in ['ofdm'] else 'none' }
-   id: cyclic_prefix
    label: Cyclic prefix
    dtype: raw
    default: "'1/4'"
    options: ["'1/2'", "'1/4'", "'1/8'", "'1/16'"]
    option_labels: ['1/2', '1/4', '1/8', '1/16']
    hide: ${ 'all' if waveform not in ['ofdm'] else 'none' }
# end
-   id: sample_rate
    label: Sample rate
    dtype: raw
    default: None
    options: [None]
    option_labels: [From tags]
-   id: method
    label: Detector
    dtype: raw
    default: "'list'"
    # choices: detectors
    options: ["'list'", "'cavi'", "'ml'", "'correlator'", "'joint_ml'", "'mixture_ml'", "'lmmse_sic'"]
    option_labels: [List, CAVI, ML, Correlator, Joint ML, Mixture ML, LMMSE with SIC]
-   id: detector_options
    label: Detector options
    dtype: raw
    default: '{}'
    hide: ${ 'none' if detector_options else 'part' }
-   id: rounds
    label: Rounds
    dtype: int
    default: '6'
    hide: ${ 'part' if rounds == 6 else 'none' }
-   id: max_payload
    label: Largest packet (bytes)
    dtype: int
    default: '65535'
    hide: ${ 'part' if max_payload == 65535 else 'none' }
-   id: workers
    label: Workers
    dtype: raw
    default: None
    options: [None]
    option_labels: [One for each core]
    hide: ${ 'part' if workers is None else 'none' }
-   id: advise
    label: Advise a mode
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
    hide: ${ 'part' if advise else 'none' }
-   id: retry_budget
    label: Retry budget
    dtype: real
    default: '16.0'
    hide: ${ 'part' if retry_budget == 16 else 'none' }
-   id: on_packet
    label: On packet
    dtype: raw
    default: None
    hide: ${ 'part' if on_packet is None else 'none' }
-   id: on_failure
    label: On failure
    dtype: raw
    default: None
    hide: ${ 'part' if on_failure is None else 'none' }

inputs:
-   label: in
    dtype: complex
    vlen: ${ rcsm._companion.SAMPLE_VLEN }
    multiplicity: ${ num_rx }

outputs:
-   domain: message
    id: pdus
    optional: true
-   domain: message
    id: failures
    optional: true
-   domain: message
    id: symbols
    optional: true
-   domain: message
    id: antennas
    optional: true

asserts:
- ${ isinstance(scheme, rcsm.Scheme) }
- ${ 1 <= num_rx <= 256 }
- ${ waveform in rcsm._companion.WAVEFORMS }
# waveforms: asserts
- ${ waveform != 'single_carrier' or 2 <= samples_per_symbol <= 16 }
- ${ waveform != 'switched' or 2 <= samples_per_symbol <= 16 }
- ${ waveform != 'ofdm' or fft_size in (64, 128, 256, 512, 1024) }
- ${ waveform != 'ofdm' or cyclic_prefix in ('1/2', '1/4', '1/8', '1/16') }
# end
- ${ sample_rate is None or sample_rate > 0 }
- ${ rcsm._companion.is_detector(method) }
- ${ isinstance(detector_options, dict) }
- ${ 0 <= max_payload <= 65535 }
- ${ 1 <= rounds <= 100 }
- ${ 0 <= retry_budget <= 1000 }

templates:
    imports: from gnuradio import rcsm
    make: |-
        rcsm.receiver(
            ${scheme},
            ${num_rx},
            waveform=${waveform},
        ## waveforms: arguments
        % if waveform() == 'single_carrier':
            samples_per_symbol=${samples_per_symbol},
        % endif
        % if waveform() == 'ofdm':
            fft_size=${fft_size},
            cyclic_prefix=${cyclic_prefix},
        % endif
        % if waveform() == 'switched':
            samples_per_symbol=${samples_per_symbol},
        % endif
        ## end
            sample_rate=${sample_rate},
            method=${method},
            rounds=${rounds},
            max_payload=${max_payload},
            workers=${workers},
            advise=${advise},
            retry_budget=${retry_budget},
            on_packet=${on_packet},
            on_failure=${on_failure},
            **${detector_options},
        )
    callbacks:
    - set_detector(${method}, **${detector_options})
    - set_sample_rate(${sample_rate})

documentation: |-
    Finds the bursts of an RCSM Transmitter and decodes their packets. It corrects carrier offset, timing, clock drift, skew between antennas, DC and IQ imbalance, and estimates the channel and the noise for each burst.

    Scheme: the ID of an RCSM Scheme block, as at the transmitter. Where the header carries the mode, only L and any codebook must match.
    Receive antennas: N, up to 256.

    Waveform: the same at both ends. single_carrier: for a flat channel. ofdm: for a channel with echoes; it needs L RF chains. switched: for K chains and a switch, on a flat channel.
    Samples per symbol (single_carrier): samples of each symbol.
    Samples per symbol (switched): samples of each symbol.
    FFT size (ofdm): points of the FFT.
    Cyclic prefix (ofdm): the prefix, as a share of the FFT.

    Sample rate: gives the carrier offset in hertz and the time of each packet. From tags (None) uses an rx_rate tag.
    Detector: List is the most accurate that scales. Your own is a function, or 'FILE.py:NAME' in quotes. A variable that holds the name switches it while running.
    Detector options: a dictionary, such as {'iterations': 20} for CAVI or {'threads': 2}.
    Largest packet (bytes): a longer one is counted as too_long, and not waited for.
    Rounds: the most passes through detector and decoder, for a burst that fails the first. 1 turns the iteration off.
    Workers: the bursts that are decoded side by side. Packets still come in order.
    Advise a mode: adds advised_mode to the metadata, if the waveform's header carries the mode.
    Retry budget: the work that a failed burst may take, in first attempts. With 0 there is one attempt.
    On packet, On failure: Python functions to call with (payload, metadata) and with (metadata). Unlike messages they hold the stream up.

    Input in: one stream for each antenna, at any gain.
    Output pdus (optional): each packet whose CRC holds. The metadata has sequence, snr_db, carrier_offset, antenna_power_db, channel, rx_time, findings and more, such as advised_mode for a transmitter's mode input.
    Output failures (optional): a dictionary for each failed burst. Its cause is bad_header, wrong_version, wrong_scheme, too_long, truncated or bad_payload. counts() returns their numbers.
    Output symbols (optional): up to 1024 equalised symbols of each burst, for a constellation sink.
    Output antennas (optional): the K active antennas of each slot of each burst, as int32.

file_format: 1
