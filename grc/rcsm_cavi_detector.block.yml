id: rcsm_cavi_detector
label: RCSM CAVI Detector
category: '[RCSM]/Detectors'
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
-   id: step
    label: Step
    dtype: real
    default: '0.5'
-   id: iterations
    label: Iterations
    dtype: int
    default: '12'
-   id: search
    label: Search
    dtype: enum
    default: codebook
    options: [codebook, all]
    option_labels: [Codebook, All sets]
    hide: ${ 'part' if search == 'codebook' else 'none' }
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

outputs:
-   label: indices
    dtype: int
    vlen: ${ scheme.num_active }
    optional: true
-   label: activity
    dtype: float
    vlen: ${ scheme.num_tx }
    optional: true
-   label: decisions
    domain: message
    id: decisions
    optional: true

asserts:
- ${ isinstance(scheme, rcsm.Scheme) }
- ${ 1 <= num_rx <= 256 }
- ${ noise_var is None or noise_var >= 0 }
- ${ channel_source == 'input' or channel is not None }
- ${ slots_per_channel >= 1 }
- ${ 1 <= threads <= 256 }
- ${ 0 < step <= 1 }
- ${ 1 <= iterations <= 1000 }

templates:
    imports: |-
        from gnuradio import blocks
        from gnuradio import rcsm
    # GNU Radio allows no gap among connected outputs. Null sinks let any be used alone.
    make: |-
        rcsm.cavi_detector(
            ${scheme},
            ${num_rx},
            step=${step},
            iterations=${iterations},
            search='${search}',
            noise_var=${noise_var},
        % if channel_source == 'fixed':
            channel=${channel},
        % else:
            slots_per_channel=${slots_per_channel},
        % endif
            threads=${threads},
        )
        self.connect((self.${id}, 0), blocks.null_sink(gr.sizeof_int * ${scheme}.num_active))
    callbacks:
    - set_step(${step})
    - set_iterations(${iterations})
    - set_search('${search}')
    - set_noise_var(${noise_var})
    - set_channel(${channel if channel_source == 'fixed' else None})
    - set_threads(${threads})

documentation: |-
    Finds the active antennas by coordinate ascent variational inference, as published. Its work does not depend on K. No output need be connected: counts() and latest() give the results.

    Scheme: the ID of an RCSM Scheme block.
    Receive antennas: N, up to 256.
    Step: how far each update moves an antenna's probability, above 0 and up to 1.
    Iterations: the passes over all antennas.
    Search: only the sets that the mapper sends, or all C(L, K).
    Noise power: per receive antenna, 10^(-SNR/10). From tags (None) follows the noise_var tags that MIMO Channel sends.
    Channel, Matrix: read the matrices from the second input, or use one fixed matrix of N rows of L values.
    Slots per channel: the slots that share one item of the channel input.
    Threads: for detection.

    Input in: received slots of M x N values.
    Input channel: N x L matrices, row by row.
    Output indices (optional): the K active antennas, counted from 0, ascending.
    Output activity (optional): for each of the L antennas, the probability q that it is active.
    Message decisions (optional): PDUs of int32 indices for a run of slots, with first_slot and num_active.

    A slot with NaN or infinity is counted, tagged invalid_slot, and gives the first set.

file_format: 1
