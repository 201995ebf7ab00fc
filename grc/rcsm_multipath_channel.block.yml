id: rcsm_multipath_channel
label: Multipath Channel
category: '[RCSM]/Channels'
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
    hide: part
-   id: num_rx
    label: Receive antennas
    dtype: int
    default: '4'
    hide: part
-   id: sample_rate
    label: Sample rate (Hz)
    dtype: real
    default: '1e6'
-   id: model
    label: Model
    dtype: enum
    default: profile
    options: [profile, own, file, paths]
    option_labels: [Standard profile, Own profile, Replay a file, Replay paths or a matrix]
    hide: part
-   id: profile
    label: Profile
    dtype: enum
    default: "'flat'"
    options: ["'flat'", "'tdl-a'", "'tdl-b'", "'tdl-c'", "'tdl-d'", "'tdl-e'", "'epa'", "'eva'", "'etu'", "'tgn-b'", "'tgn-d'", "'tgn-e'"]
    option_labels: [Flat, TDL-A, TDL-B, TDL-C, TDL-D, TDL-E, EPA, EVA, ETU, TGn-B, TGn-D, TGn-E]
    hide: ${ 'none' if model == 'profile' else 'all' }
-   id: delay_spread
    label: Delay spread (s)
    dtype: real
    default: '100e-9'
    hide: ${ 'none' if model == 'profile' and 'tdl' in profile else 'all' }
-   id: path_delays
    label: Delays (s)
    dtype: real_vector
    default: '[0, 1e-6]'
    hide: ${ 'none' if model == 'own' else 'all' }
-   id: powers_db
    label: Powers (dB)
    dtype: real_vector
    default: '[0, -3]'
    hide: ${ 'none' if model == 'own' else 'all' }
-   id: doppler_hz
    label: Doppler (Hz)
    dtype: real
    default: '0'
    hide: ${ 'none' if model in ('profile', 'own') else 'all' }
-   id: k_factor
    label: Rician K-factor
    category: Antennas
    dtype: raw
    default: None
    hide: ${ ('part' if str(k_factor) in ('0', '0.0', 'None') else 'none') if model in ('profile', 'own') else 'all' }
-   id: line_of_sight
    label: Line of sight
    category: Antennas
    dtype: raw
    default: None
    hide: ${ ('part' if str(line_of_sight) in ('0', '0.0', 'None') else 'none') if model in ('profile', 'own') else 'all' }
-   id: los_doppler
    label: Direct path's Doppler
    category: Antennas
    dtype: raw
    default: None
    hide: ${ ('part' if str(los_doppler) in ('0', '0.0', 'None') else 'none') if model in ('profile', 'own') else 'all' }
-   id: rx_correlation
    label: Receive correlation
    category: Antennas
    dtype: raw
    default: '0'
    hide: ${ ('part' if str(rx_correlation) in ('0', '0.0', 'None') else 'none') if model in ('profile', 'own') else 'all' }
-   id: tx_correlation
    label: Transmit correlation
    category: Antennas
    dtype: raw
    default: '0'
    hide: ${ ('part' if str(tx_correlation) in ('0', '0.0', 'None') else 'none') if model in ('profile', 'own') else 'all' }
-   id: paths
    label: Paths
    dtype: raw
    default: None
    hide: ${ 'none' if model == 'paths' else 'all' }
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
-   id: tap_rate
    label: Tap rate (Hz)
    dtype: raw
    default: None
    hide: ${ ('part' if str(tap_rate) in ('0', '0.0', 'None') else 'none') if model == 'file' else 'all' }
-   id: tone_spacing
    label: Tone spacing (Hz)
    dtype: raw
    default: None
    hide: ${ ('part' if str(tone_spacing) in ('0', '0.0', 'None') else 'none') if model == 'file' else 'all' }
-   id: delays
    label: Delays of the file
    dtype: string
    hide: ${ 'part' if model == 'file' else 'all' }
-   id: normalise
    label: Normalise
    dtype: bool
    default: 'True'
    hide: ${ 'part' if model in ('file', 'paths') else 'all' }
-   id: per_burst
    label: New draw for each burst
    dtype: enum
    default: None
    options: [None, 'True', 'False']
    option_labels: [Only for a replay, 'Yes', 'No']
    hide: ${ 'part' if per_burst == 'None' else 'none' }
-   id: burst_tag
    label: Burst tag
    dtype: string
    default: packet_len
    hide: part
-   id: noise
    label: Noise
    dtype: enum
    default: none
    options: [none, snr, power]
    option_labels: [None, By SNR, By power]
    hide: part
-   id: snr_db
    label: SNR (dB)
    dtype: real
    default: '20'
    hide: ${ 'none' if noise == 'snr' else 'all' }
-   id: symbol_energy
    label: Symbol energy
    dtype: raw
    default: None
    hide: ${ ('part' if str(symbol_energy) in ('0', '0.0', 'None') else 'none') if noise == 'snr' else 'all' }
-   id: noise_var
    label: Noise power
    dtype: real
    default: '0.001'
    hide: ${ 'none' if noise == 'power' else 'all' }
-   id: seed
    label: Seed
    dtype: int
    default: '0'
    hide: part

inputs:
-   label: in
    dtype: complex
    multiplicity: ${ num_tx or scheme_tx }

outputs:
-   label: out
    dtype: complex
    multiplicity: ${ num_rx }
-   id: channel
    domain: message
    optional: true

asserts:
- ${ 1 <= num_rx <= 256 }
- ${ num_tx is None or 1 <= num_tx <= 256 }
- ${ sample_rate > 0 }
- ${ 0 <= doppler_hz <= sample_rate / 2 }
- ${ not (model == 'profile' and 'tdl' in profile) or 0 <= delay_spread * sample_rate <= 65536 }
- ${ len(path_delays) == len(powers_db) }
- ${ noise_var >= 0 }
- ${ seed >= 0 }
- ${ model != 'paths' or paths is not None }
- ${ model != 'file' or file != '' }

templates:
    imports: from gnuradio import rcsm
    make: |-
        rcsm.multipath_channel(
            ${num_rx},
            ${scheme_tx() if num_tx() is None else num_tx},
            ${sample_rate},
        % if model == 'profile':
            profile=${profile},
        % if 'tdl' in profile:
            delay_spread=${delay_spread},
        % endif
        % elif model == 'own':
            delays=${path_delays},
            powers_db=${powers_db},
        % elif model == 'paths':
            paths=${paths},
        % else:
            file=${file},
            variable=${variable},
            axes=${axes},
            tap_rate=${tap_rate},
            tone_spacing=${tone_spacing},
            delays=${delays},
        % endif
        % if model in ('profile', 'own'):
            doppler_hz=${doppler_hz},
            k_factor=${k_factor},
            line_of_sight=${line_of_sight},
            los_doppler=${los_doppler},
            rx_correlation=${rx_correlation},
            tx_correlation=${tx_correlation},
        % else:
            normalise=${normalise},
        % endif
        % if noise == 'snr':
            snr_db=${snr_db},
            symbol_energy=${symbol_energy},
        % elif noise == 'power':
            noise_var=${noise_var},
        % endif
            per_burst=${per_burst},
            burst_tag=${burst_tag},
            seed=${seed},
        )
    callbacks:
    - set_profile(${profile if model == 'profile' else repr('flat')})
    - set_delay_spread(${delay_spread if model == 'profile' and 'tdl' in profile else None})
    - set_delays(${path_delays if model == 'own' else None})
    - set_powers_db(${powers_db if model == 'own' else None})
    - set_doppler_hz(${doppler_hz if model in ('profile', 'own') else 0})
    - set_k_factor(${k_factor if model in ('profile', 'own') else None})
    - set_line_of_sight(${line_of_sight if model in ('profile', 'own') else None})
    - set_los_doppler(${los_doppler if model in ('profile', 'own') else None})
    - set_rx_correlation(${rx_correlation if model in ('profile', 'own') else 0})
    - set_tx_correlation(${tx_correlation if model in ('profile', 'own') else 0})
    - set_snr_db(${snr_db if noise == 'snr' else None})
    - set_symbol_energy(${symbol_energy if noise == 'snr' else None})
    - set_noise_var(${noise_var if noise == 'power' else None})
    - set_seed(${seed})

documentation: |-
    The air between sample streams: echoes, fading and noise, from every input to every output. It goes straight between a Transmitter and a Receiver, and takes any other signal too.

    Transmit antennas, Receive antennas: L and N. Each pair has a mean power gain of 1/N. "As the scheme" takes L from rcsm_scheme_0, or is 4 if there is none.
    Sample rate (Hz): delays are exact for frequencies within 0.45 of it on either side.
    Model: where the paths come from.
    Profile: of 3GPP TR 38.901 (TDL), 3GPP TS 36.104 (EPA, EVA, ETU) or IEEE 802.11n (TGn).
    Delay spread (s): the RMS delay spread of a TDL profile.
    Delays (s), Powers (dB): a value for each path. Only the ratios of the powers count.
    Doppler (Hz): the largest shift, with the Jakes spectrum. With 0 the channel stands still.
    Rician K-factor: the power of the direct path over all the scattering, not in dB. None is the profile's own.
    Line of sight: the direct path's N x L matrix; None is all ones.
    Direct path's Doppler: as a share of the largest shift. None is 0.7 for TDL-D and E, and otherwise 0.
    Receive correlation, Transmit correlation: that of neighbouring antennas, or a whole matrix (Kronecker model).
    Paths: an rcsm.channel.Paths, or one N x L matrix.
    File: measured impulse responses, frequency responses, or gains with delays.
    Variable in the file, Axes of the file: needed only if the file is ambiguous, as in snapshot,tap,rx,tx.
    Tap rate (Hz), Tone spacing (Hz), Delays of the file: the one that fits, unless the file holds it.
    Normalise: scale a replay to a mean power gain of 1/N, so that the SNR means what it does for fading.
    New draw for each burst: independent fading, or the next snapshot of a replay.
    Burst tag: the key of the tag at the first sample of a burst.
    Noise: white, on each output.
    SNR (dB): as the Receiver reports it. The noise power is Symbol energy / 10^(SNR/10).
    Symbol energy: None takes it from the Transmitter's tags. For any other signal, give the mean |sample|^2 of one antenna.
    Noise power: the mean |sample|^2 of the noise.
    Seed: each seed, 0 included, gives the same stream in every run.

    Outputs: the signal comes 25 samples late, unless all delays are whole samples. Tags keep their place, and a finite stream ends with its tail.
    Output channel (optional): a PDU of the true response, 64 frequencies x N x L, at each burst and after a change.

file_format: 1
