id: rcsm_demodulator
label: RCSM Demodulator
category: '[RCSM]/Slots'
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
    default: '10'
-   id: method
    label: Detector
    dtype: raw
    default: "'list'"
    # choices: detectors
    options: ["'list'", "'cavi'", "'ml'", "'correlator'", "'joint_ml'", "'mixture_ml'", "'lmmse_sic'"]
    option_labels: [List, CAVI, ML, Correlator, Joint ML, Mixture ML, LMMSE with SIC]
-   id: step
    label: Step
    dtype: real
    default: '0.5'
    hide: ${ 'none' if method == 'cavi' else 'all' }
-   id: iterations
    label: Iterations
    dtype: int
    default: '12'
    hide: ${ 'none' if method == 'cavi' else 'all' }
-   id: beam
    label: Beam
    dtype: int
    default: '6'
    hide: ${ 'part' if method == 'list' else 'all' }
-   id: max_beam
    label: Largest beam
    dtype: int
    default: '2048'
    hide: ${ 'part' if method == 'list' else 'all' }
-   id: detector_options
    label: Other options
    dtype: raw
    default: '{}'
    hide: ${ 'none' if detector_options else 'part' }
-   id: soft
    label: Soft bits
    dtype: enum
    default: 'True'
    options: ['True', "'own'"]
    option_labels: [From the list search, The detector's own]
    hide: part
-   id: priors
    label: Priors
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: [None, From an input]
    hide: ${ 'none' if priors else 'part' }
-   id: equalizer
    label: Equalizer
    dtype: raw
    default: "'auto'"
    # choices: equalizers
    options: ["'auto'", "'ml'", "'lmmse'", "'zf'"]
    option_labels: [Automatic, Exact ML, LMMSE, Zero forcing]
    hide: ${ 'part' if equalizer == 'auto' else 'none' }
-   id: noise_var
    label: Noise power
    dtype: raw
    default: None
    options: [None]
    option_labels: [From tags]
    hide: ${ 'part' if noise_var is None else 'none' }
-   id: channel_source
    label: Channel
    dtype: enum
    default: input
    options: [input, fixed]
    option_labels: [From the input, Fixed matrix]
    hide: part
-   id: channel
    label: Matrix
    dtype: raw
    default: None
    hide: ${ 'none' if channel_source == 'fixed' else 'all' }
-   id: slots_per_channel
    label: Slots per channel
    dtype: int
    default: '1'
    hide: ${ 'all' if channel_source == 'fixed' else 'part' if slots_per_channel == 1 else 'none' }
-   id: threads
    label: Threads
    dtype: int
    default: '1'
    hide: ${ 'part' if threads == 1 else 'none' }

inputs:
-   label: in
    dtype: complex
    vlen: ${ rcsm._companion.slot_vlen(scheme.slot_length, num_rx) }
-   label: channel
    dtype: complex
    vlen: ${ rcsm._companion.matrix_vlen(num_rx, scheme.num_tx) }
    hide: ${ channel_source == 'fixed' }
-   label: priors
    dtype: float
    hide: ${ not priors }

outputs:
-   label: bits
    dtype: byte
    optional: true
-   label: symbols
    dtype: complex
    optional: true
-   label: soft bits
    dtype: float
    optional: true

asserts:
- ${ isinstance(scheme, (rcsm.Scheme, rcsm.MatrixScheme)) }
- ${ 1 <= num_rx <= 256 }
- ${ noise_var is None or noise_var >= 0 }
- ${ channel_source == 'input' or channel is not None }
# Companion keeps a hidden port's number, so the priors can only come after a channel input.
- ${ channel_source == 'input' or not priors }
- ${ slots_per_channel >= 1 }
- ${ 1 <= threads <= 256 }
- ${ 0 < step <= 1 }
- ${ 1 <= iterations <= 1000 }
- ${ beam >= 1 }
- ${ beam <= max_beam <= 65536 }
- ${ rcsm._companion.is_detector(method) }
- ${ isinstance(scheme, rcsm.Scheme) or method not in ('cavi', 'ml', 'correlator', 'mixture_ml', 'lmmse_sic') }
- ${ equalizer in rcsm._companion.EQUALIZERS }
- ${ isinstance(detector_options, dict) }

templates:
    imports: |-
        from gnuradio import blocks
        from gnuradio import rcsm
    # GNU Radio allows no gap among connected outputs. Null sinks let any be used alone.
    make: |-
        rcsm.demodulator(
            ${scheme},
            ${num_rx},
            method=${method},
        % if method() == 'cavi':
            step=${step},
            iterations=${iterations},
        % elif method() == 'list':
            beam=${beam},
            max_beam=${max_beam},
        % endif
            equalizer=${equalizer},
            noise_var=${noise_var},
        % if channel_source == 'fixed':
            channel=${channel},
        % else:
            slots_per_channel=${slots_per_channel},
        % endif
            soft=${soft},
            priors=${priors},
            threads=${threads},
            **${detector_options},
        )
        self.connect((self.${id}, 0), blocks.null_sink(gr.sizeof_char))
        self.connect((self.${id}, 1), blocks.null_sink(gr.sizeof_gr_complex))
    callbacks:
    - set_method(${method})
    - set_option('step', ${step})
    - set_option('iterations', ${iterations})
    - set_option('beam', ${beam})
    - set_option('max_beam', ${max_beam})
    - set_equalizer(${equalizer})
    - set_noise_var(${noise_var})
    - set_channel(${channel if channel_source == 'fixed' else None})
    - set_threads(${threads})

documentation: |-
    Recovers the bits: finds the active antennas with a detector, then the symbols on them.

    Scheme: the ID of an RCSM Scheme block.
    Receive antennas: N, up to 256.
    Detector: List is the most accurate that scales. Joint ML and Mixture ML are exact, for small systems. For a scheme of matrices, List and Joint ML both weigh every matrix, and the others do not apply. Your own is a function, or 'FILE.py:NAME' in quotes. A variable that holds the name switches it while running.
    Step (CAVI): how far each update moves an antenna's probability, above 0 and up to 1.
    Iterations (CAVI): the passes over all antennas.
    Beam (List): the partial sets that the first search of every slot keeps.
    Largest beam (List): those kept for a slot that fits badly. It bounds the work for one slot.
    Other options: a dictionary of the detector's options that have no field here.
    Soft bits: the most accurate whatever the detector, or from the detector's own scores or set.
    Priors: adds an input for what is known of each bit. The soft bits are then extrinsic. It needs List, Joint ML or Mixture ML, and the channel from the input.
    Equalizer: how the symbols are found on the chosen antennas.
    Noise power: per receive antenna, 10^(-SNR/10). From tags (None) follows the noise_var tags that MIMO Channel sends.
    Channel, Matrix: read the matrices from the second input, or use one fixed matrix of N rows of L values.
    Slots per channel: the slots that share one item of the channel input.
    Threads: for detection.

    Input in: received slots of M x N values.
    Input channel: N x L matrices, row by row.
    Input priors: an LLR for each bit, such as the extrinsic output of an RCSM LDPC Decoder; infinity for a known bit.
    Output bits (optional): one bit to a byte, scheme.bits_per_slot for each slot.
    Output symbols (optional): M x K equalised symbols for each slot, for a constellation plot. For a scheme of matrices, the M x L entries of the decided one.
    Output soft bits (optional): an LLR for each bit; positive means 1. Computed only if connected.

    A slot with NaN or infinity is counted, tagged invalid_slot, and gives zeros.

file_format: 1
