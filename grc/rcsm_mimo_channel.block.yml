id: rcsm_mimo_channel
label: MIMO Channel
category: '[RCSM]/Channels'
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
-   id: snr_db
    label: SNR (dB)
    dtype: real
    default: '10'
-   id: model
    label: Model
    dtype: enum
    default: fading
    options: [fading, diagonal, awgn, matrix, file]
    option_labels: [Fading, Diagonal fading, AWGN, Fixed matrix, Replay a file]
-   id: k_factor
    label: Rician K-factor
    dtype: real
    default: '0'
    hide: ${ ('part' if str(k_factor) in ('0', '0.0', 'None') else 'none') if model in ('fading', 'diagonal') else 'all' }
-   id: line_of_sight
    label: Line of sight
    dtype: raw
    default: None
    hide: ${ 'part' if model in ('fading', 'diagonal') else 'all' }
-   id: rx_correlation
    label: Receive correlation
    dtype: raw
    default: '0'
    hide: ${ ('part' if str(rx_correlation) in ('0', '0.0', 'None') else 'none') if model in ('fading', 'diagonal') else 'all' }
-   id: tx_correlation
    label: Transmit correlation
    dtype: raw
    default: '0'
    hide: ${ ('part' if str(tx_correlation) in ('0', '0.0', 'None') else 'none') if model in ('fading', 'diagonal') else 'all' }
-   id: doppler
    label: Doppler
    dtype: real
    default: '0'
    hide: ${ ('part' if str(doppler) in ('0', '0.0', 'None') else 'none') if model in ('fading', 'diagonal') else 'all' }
-   id: nakagami_m
    label: Nakagami m
    dtype: real
    default: '1'
    hide: ${ ('part' if nakagami_m == 1 else 'none') if model in ('fading', 'diagonal') else 'all' }
-   id: matrix
    label: Matrix
    dtype: raw
    default: None
    hide: ${ 'none' if model == 'matrix' else 'all' }
-   id: file
    label: File
    dtype: file_open
    hide: ${ 'none' if model == 'file' else 'all' }
-   id: variable
    label: Variable in the file
    dtype: string
    hide: ${ 'part' if model == 'file' else 'all' }
-   id: axes
    label: Axes of the file
    dtype: string
    hide: ${ 'part' if model == 'file' else 'all' }
-   id: normalise
    label: Normalise
    dtype: enum
    default: None
    options: [None, 'True', 'False']
    option_labels: [Only a file, 'Yes', 'No']
    hide: ${ 'part' if model in ('matrix', 'file') else 'all' }
-   id: slots_per_channel
    label: Slots per channel
    dtype: int
    default: '1'
    hide: ${ 'part' if slots_per_channel == 1 else 'none' }
-   id: estimation_error
    label: Estimation error
    dtype: real
    default: '0'
    hide: ${ 'part' if estimation_error == 0 else 'none' }
-   id: seed
    label: Seed
    dtype: int
    default: '0'
-   id: threads
    label: Threads
    dtype: int
    default: '1'
    hide: ${ 'part' if threads == 1 else 'none' }

inputs:
-   label: in
    dtype: complex
    vlen: ${ rcsm._companion.slot_vlen(scheme.slot_length, scheme.num_tx) }

outputs:
-   label: out
    dtype: complex
    vlen: ${ rcsm._companion.slot_vlen(scheme.slot_length, num_rx) }
-   label: channel
    dtype: complex
    vlen: ${ rcsm._companion.matrix_vlen(num_rx, scheme.num_tx) }
    optional: true

asserts:
- ${ isinstance(scheme, (rcsm.Scheme, rcsm.MatrixScheme)) }
- ${ 1 <= num_rx <= 256 }
- ${ slots_per_channel >= 1 }
- ${ k_factor >= 0 }
- ${ 0.5 <= nakagami_m <= 1000 }
- ${ model != 'diagonal' or num_rx == scheme.num_tx }
- ${ model != 'awgn' or num_rx >= scheme.num_tx }
- ${ 0 <= doppler <= 0.5 }
- ${ estimation_error >= 0 }
- ${ seed >= 0 }
- ${ 1 <= threads <= 256 }
- ${ model != 'matrix' or matrix is not None }
- ${ model != 'file' or file != '' }

templates:
    imports: from gnuradio import rcsm
    make: |-
        rcsm.mimo_channel(
            ${scheme},
            ${num_rx},
            snr_db=${snr_db},
        % if model in ('diagonal', 'awgn'):
            model='${model}',
        % endif
        % if model in ('fading', 'diagonal'):
            k_factor=${k_factor},
            line_of_sight=${line_of_sight},
            rx_correlation=${rx_correlation},
            tx_correlation=${tx_correlation},
            doppler=${doppler},
            nakagami_m=${nakagami_m},
        % elif model == 'matrix':
            matrix=${matrix},
            normalise=${normalise},
        % elif model == 'file':
            file=${file},
            variable=${variable},
            axes=${axes},
            normalise=${normalise},
        % endif
            slots_per_channel=${slots_per_channel},
            estimation_error=${estimation_error},
            seed=${seed},
            threads=${threads},
        )
    callbacks:
    - set_snr_db(${snr_db})
    - set_k_factor(${k_factor if model in ('fading', 'diagonal') else 0})
    - set_line_of_sight(${line_of_sight if model in ('fading', 'diagonal') else None})
    - set_rx_correlation(${rx_correlation if model in ('fading', 'diagonal') else 0})
    - set_tx_correlation(${tx_correlation if model in ('fading', 'diagonal') else 0})
    - set_doppler(${doppler if model in ('fading', 'diagonal') else 0})
    - set_nakagami_m(${nakagami_m if model in ('fading', 'diagonal') else 1})
    - set_matrix(${matrix if model == 'matrix' else None})
    - set_estimation_error(${estimation_error})
    - set_seed(${seed})
    - set_threads(${threads})

documentation: |-
    y = H x + noise, for each symbol vector of each slot. Between a Transmitter and a Receiver, use Multipath Channel instead.

    Scheme: the ID of an RCSM Scheme block.
    Receive antennas: N, up to 256.
    SNR (dB): that of one active symbol, summed over the receive array: the noise power per antenna is 10^(-SNR/10). float('inf') gives no noise.
    Model: Fading is Rayleigh, changed by the next six. Its entries have mean power 1/N. Diagonal fading keeps only the diagonal, with power 1, as for subcarriers, and needs N = L. AWGN is the identity matrix, and needs N >= L.
    Rician K-factor: the power of the line of sight over that of the scattering, not in dB.
    Line of sight: an N x L matrix; None is all ones.
    Receive correlation, Transmit correlation: that of neighbouring antennas, or a whole matrix (Kronecker model).
    Doppler: the largest shift, in cycles a slot, with the Jakes spectrum. With 0, matrices are independent.
    Nakagami m: from 0.5; 1 is Rayleigh fading, and more gives shallower fades. Not with a K-factor.
    Matrix: N rows of L values, or a stack of such matrices to replay.
    File: measured matrices in .npy, .npz, .mat or text, replayed in order and repeated.
    Variable in the file, Axes of the file: needed only if the file is ambiguous, as in rx,tx,snapshot.
    Normalise: scale to mean power 1/N, so that the SNR means what it does for fading.
    Slots per channel: the slots that share one matrix. Give the detectors the same number.
    Estimation error: the power of the error on the channel output, relative to 1/N.
    Seed: each seed, 0 included, gives the same stream in every run.
    Threads: for drawing the matrices and the noise.

    Input in: slots of M x L values.
    Output out: slots of M x N values. A noise_var tag tells the detectors the noise power.
    Output channel (optional): H, row by row, one item for each matrix.

file_format: 1
