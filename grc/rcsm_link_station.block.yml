id: rcsm_link_station
label: RCSM Station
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
    default: '2'
-   id: sample_rate
    label: Sample rate
    dtype: real
    default: 1e6
-   id: address
    label: Address
    dtype: int
    default: '1'
-   id: peer
    label: Peer
    dtype: int
    default: '2'
-   id: full_duplex
    label: Frequencies
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: [One, Two]
-   id: ip
    label: Packets
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: [Datagrams, IP]
-   id: waveform
    label: Waveform
    dtype: raw
    default: "'ofdm'"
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
-   id: code
    label: Fixed code
    dtype: raw
    default: None
    # choices: codes +None
    options: [None, "'convolutional'", "'none'", "'ldpc-1/2'", "'ldpc-2/3'", "'ldpc-3/4'", "'ldpc-5/6'"]
    option_labels: [Follow the channel, Convolutional, None, Ldpc-1/2, Ldpc-2/3, Ldpc-3/4, Ldpc-5/6]
    hide: ${ 'part' if code is None else 'none' }
-   id: peak
    label: Peak
    dtype: real
    default: '0.9'
    hide: part
-   id: retries
    label: Retries
    dtype: int
    default: '10'
    hide: part
-   id: queue_seconds
    label: Longest wait (s)
    dtype: real
    default: '1.0'
    hide: part
-   id: turn_seconds
    label: Longest turn (s)
    dtype: raw
    default: None
    options: [None]
    option_labels: [From the round trip]
    hide: ${ 'part' if turn_seconds is None else 'none' }
-   id: padding
    label: Padding
    dtype: int
    default: '0'
    hide: ${ 'none' if padding else 'part' }
-   id: method
    label: Detector
    dtype: raw
    default: "'list'"
    # choices: detectors
    options: ["'list'", "'cavi'", "'ml'", "'correlator'", "'joint_ml'", "'mixture_ml'", "'lmmse_sic'"]
    option_labels: [List, CAVI, ML, Correlator, Joint ML, Mixture ML, Lmmse sic]
    hide: part
-   id: more_options
    label: More options
    dtype: raw
    default: '{}'
    hide: ${ 'none' if more_options else 'part' }
-   id: on_packet
    label: On packet
    dtype: raw
    default: None
    hide: ${ 'part' if on_packet is None else 'none' }

inputs:
-   label: in
    dtype: complex
    vlen: ${ rcsm._companion.SAMPLE_VLEN }
    multiplicity: ${ num_rx }
-   id: from_network
    domain: message
    optional: true

outputs:
-   label: out
    dtype: complex
    vlen: ${ rcsm._companion.SAMPLE_VLEN }
    multiplicity: ${ scheme.num_tx }
-   id: to_network
    domain: message
    optional: true

asserts:
- ${ isinstance(scheme, rcsm.Scheme) }
- ${ 1 <= num_rx <= 256 }
- ${ sample_rate >= 1 }
- ${ 0 <= address <= 65535 and 0 <= peer <= 65535 and address != peer }
- ${ waveform in rcsm._companion.WAVEFORMS }
# waveforms: asserts
- ${ waveform != 'single_carrier' or 2 <= samples_per_symbol <= 16 }
- ${ waveform != 'switched' or 2 <= samples_per_symbol <= 16 }
- ${ waveform != 'ofdm' or fft_size in (64, 128, 256, 512, 1024) }
- ${ waveform != 'ofdm' or cyclic_prefix in ('1/2', '1/4', '1/8', '1/16') }
# end
- ${ peak > 0 }
- ${ 0 <= retries <= 100 }
- ${ 0.01 <= queue_seconds <= 60 }
- ${ turn_seconds is None or (0.001 <= turn_seconds <= 2 and not full_duplex) }
- ${ padding >= 0 }
- ${ rcsm._companion.is_detector(method) }
- ${ isinstance(more_options, dict) }

templates:
    imports: from gnuradio import rcsm
    make: |-
        rcsm.link_station(
            ${scheme},
            ${num_rx},
            ${sample_rate},
            ${address},
            ${peer},
            full_duplex=${full_duplex},
            ip=${ip},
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
            code=${code},
            peak=${peak},
            retries=${retries},
            queue_seconds=${queue_seconds},
            turn_seconds=${turn_seconds},
            padding=${padding},
            method=${method},
            on_packet=${on_packet},
            **${more_options},
        )

documentation: |-
    One end of a two-way link, between a network and a radio, as the command rcsm station runs it. It delivers the peer's packets once and in order, sends lost ones again, and follows the channel with its mode. status() gives the state of the link and its counts.

    Scheme: the ID of an RCSM Scheme block. Where the header carries the mode, its K is the most antennas that are active; elsewhere both stations need the same scheme.
    Receive antennas: N.
    Sample rate: the radio's, in hertz. Turns are timed by it.
    Address, Peer: of this station and of the other, from 0 to 65535. Other frames are counted and dropped.
    Frequencies: on one the stations take turns. On two, or over two cables, both send at will.
    Packets: with IP, as from a TUNTAP PDU block, flows share the link fairly and TCP's queue is kept short. Datagrams leave in the order in which they came.

    Waveform: the same at both ends. single_carrier: for a flat channel. ofdm: for a channel with echoes; it needs L RF chains. switched: for K chains and a switch, on a flat channel.
    Samples per symbol (single_carrier): samples of each symbol.
    Samples per symbol (switched): samples of each symbol.
    FFT size (ofdm): points of the FFT.
    Cyclic prefix (ofdm): the prefix, as a share of the FFT.

    Fixed code: send all packets in this code and in the scheme, whatever the channel.
    Peak: no sample is larger.
    Retries: times that a lost packet is sent again.
    Longest wait (s): a packet that has waited this long for its first turn is dropped.
    Longest turn (s): by default 0.04 to 0.25 s, to suit the round trip.
    Padding: zeros after the last burst of a run, for a radio that sends only whole buffers: the size of one.
    Detector: as for the RCSM Receiver.
    More options: a dictionary of the transmitter's and the detector's, such as {'backoff_db': 8}.
    On packet: a Python function to call with each of the peer's packets.

    Input in: one stream for each receive antenna, from the radio.
    Output out: one stream of tagged bursts for each transmit antenna, with no samples between bursts.
    Input from_network, output to_network (optional): PDUs of up to 9,000 bytes.

file_format: 1
