id: rcsm_transmitter
label: RCSM Transmitter
category: '[RCSM]/Packets'
flags: [python]

parameters:
-   id: scheme
    label: Scheme
    dtype: raw
    default: rcsm_scheme_0
    hide: part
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
-   id: switched
    label: Switched
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'all' if waveform not in ['single_carrier', 'switched'] else 'part' if switched == False else 'none' }
-   id: pilot_length
    label: Pilot length
    dtype: int
    default: '64'
    options: ['32', '64', '128', '256']
    option_labels: ['32', '64', '128', '256']
    hide: ${ 'all' if waveform not in ['single_carrier'] else 'part' if pilot_length == 64 else 'none' }
-   id: gap
    label: Gap
    dtype: int
    default: '80'
    hide: ${ 'all' if waveform not in ['single_carrier', 'ofdm'] else 'part' if gap == 80 else 'none' }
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
-   id: backoff_db
    label: Back-off (dB)
    dtype: real
    default: '10.0'
    hide: ${ 'all' if waveform not in ['ofdm'] else 'part' if backoff_db == 10.0 else 'none' }
-   id: training_length
    label: Training length
    dtype: int
    default: '0'
    options: ['0', '3', '4', '8', '16']
    option_labels: ['0', '3', '4', '8', '16']
    hide: ${ 'all' if waveform not in ['switched'] else 'part' if training_length == 0 else 'none' }
-   id: pilot_interval
    label: Pilot interval
    dtype: int
    default: '256'
    options: ['64', '128', '256', '512']
    option_labels: ['64', '128', '256', '512']
    hide: ${ 'all' if waveform not in ['switched'] else 'part' if pilot_interval == 256 else 'none' }
-   id: switched_gap
    label: Gap
    dtype: int
    default: '16'
    hide: ${ 'all' if waveform not in ['switched'] else 'part' if switched_gap == 16 else 'none' }
-   id: code
    label: Code
    dtype: enum
    default: convolutional
    options: [convolutional, none, ldpc-1/2, ldpc-2/3, ldpc-3/4, ldpc-5/6]
    option_labels: [Convolutional, None, LDPC 1/2, LDPC 2/3, LDPC 3/4, LDPC 5/6]
    hide: ${ 'none' if waveform == 'single_carrier' else 'all' }
-   id: ofdm_code
    label: Code
    dtype: enum
    default: ldpc-1/2
    options: [ldpc-1/2, convolutional, none, ldpc-2/3, ldpc-3/4, ldpc-5/6]
    option_labels: [LDPC 1/2, Convolutional, None, LDPC 2/3, LDPC 3/4, LDPC 5/6]
    hide: ${ 'none' if waveform == 'ofdm' else 'all' }
-   id: switched_code
    label: Code
    dtype: enum
    default: ldpc-1/2
    options: [ldpc-1/2, convolutional, none, ldpc-2/3, ldpc-3/4, ldpc-5/6]
    option_labels: [LDPC 1/2, Convolutional, None, LDPC 2/3, LDPC 3/4, LDPC 5/6]
    hide: ${ 'none' if waveform == 'switched' else 'all' }
# end
-   id: mode
    label: Mode
    dtype: raw
    default: '{}'
    hide: ${ 'none' if mode else 'part' }
-   id: peak
    label: Peak
    dtype: real
    default: '0.9'
-   id: length_tag
    label: Length tag
    dtype: string
    default: packet_len
    hide: part
-   id: start_time
    label: Start time (s)
    dtype: raw
    default: None
    hide: ${ 'part' if start_time is None else 'none' }
-   id: packets
    label: Packets
    dtype: raw
    default: None
    hide: ${ 'part' if packets is None else 'none' }
-   id: queue_seconds
    label: Longest wait (s)
    dtype: raw
    default: None
    hide: ${ 'part' if queue_seconds is None else 'none' }

inputs:
-   domain: message
    id: pdus
    optional: true
-   domain: message
    id: mode
    optional: true

outputs:
-   label: out
    dtype: complex
    vlen: ${ rcsm._companion.SAMPLE_VLEN }
    multiplicity: ${ scheme.num_active if rcsm._companion.gives_chains(waveform, switched) else scheme.num_tx }
-   label: antenna
    dtype: int
    multiplicity: ${ scheme.num_active if rcsm._companion.gives_chains(waveform, switched) else 1 }
    hide: ${ not rcsm._companion.gives_chains(waveform, switched) }
-   domain: message
    id: sent
    optional: true

asserts:
- ${ isinstance(scheme, rcsm.Scheme) }
- ${ waveform in rcsm._companion.WAVEFORMS }
- ${ isinstance(mode, dict) }
# waveforms: asserts
- ${ waveform != 'single_carrier' or 2 <= samples_per_symbol <= 16 }
- ${ waveform != 'switched' or 2 <= samples_per_symbol <= 16 }
- ${ waveform != 'single_carrier' or pilot_length in (32, 64, 128, 256) }
- ${ waveform != 'single_carrier' or 0 <= gap <= 2097152 }
- ${ waveform != 'ofdm' or 0 <= gap <= 2097152 }
- ${ waveform != 'ofdm' or fft_size in (64, 128, 256, 512, 1024) }
- ${ waveform != 'ofdm' or cyclic_prefix in ('1/2', '1/4', '1/8', '1/16') }
- ${ waveform != 'ofdm' or 3 <= backoff_db <= 40 }
- ${ waveform != 'switched' or training_length in (0, 3, 4, 8, 16) }
- ${ waveform != 'switched' or pilot_interval in (64, 128, 256, 512) }
- ${ waveform != 'switched' or 0 <= switched_gap <= 1048576 }
# end
- ${ peak > 0 }
- ${ len(length_tag) > 0 }
- ${ start_time is None or start_time >= 0 }
- ${ queue_seconds is None or queue_seconds >= 0.001 }

templates:
    imports: from gnuradio import rcsm
    make: |-
        rcsm.transmitter(
            ${scheme},
            waveform=${waveform},
        ## waveforms: arguments
        % if waveform() == 'single_carrier':
            samples_per_symbol=${samples_per_symbol},
            switched=${switched},
            pilot_length=${pilot_length},
            gap=${gap},
        % endif
        % if waveform() == 'ofdm':
            gap=${gap},
            fft_size=${fft_size},
            cyclic_prefix=${cyclic_prefix},
            backoff_db=${backoff_db},
        % endif
        % if waveform() == 'switched':
            samples_per_symbol=${samples_per_symbol},
            switched=${switched},
            training_length=${training_length},
            pilot_interval=${pilot_interval},
            gap=${switched_gap},
        % endif
        ## A waveform that a parameter gives is known only when the flowgraph runs.
        % if str(waveform).startswith(("'", '"')):
            code='${{'single_carrier': code, 'ofdm': ofdm_code, 'switched': switched_code}.get(waveform())}',
        % else:
            code={'single_carrier': '${code}', 'ofdm': '${ofdm_code}', 'switched': '${switched_code}'}[${waveform}],
        % endif
        ## end
            peak=${peak},
            length_tag=${length_tag},
            start_time=${start_time},
            packets=${packets},
            queue_seconds=${queue_seconds},
        )
        % if mode():
        self.${id}.set_mode(**${mode})
        % endif
    callbacks:
    - set_mode(**${mode})
    - set_peak(${peak})
    - set_start_time(${start_time})

documentation: |-
    Sends each packet as one burst: a preamble, a header, pilots, and the payload with a CRC-32.

    Scheme: the ID of an RCSM Scheme block.

    Waveform: the same at both ends. single_carrier: for a flat channel. ofdm: for a channel with echoes; it needs L RF chains. switched: for K chains and a switch, on a flat channel.
    Samples per symbol (single_carrier): samples of each symbol.
    Samples per symbol (switched): samples of each symbol.
    Switched (single_carrier): K chains, with a guard at every change of antennas; waveform 'switched' carries more.
    Switched (switched): K chains and their antenna numbers, not L antennas.
    Pilot length (single_carrier): pilots an antenna.
    Gap (single_carrier): silent symbols at the end of each burst.
    Gap (ofdm): silent samples at the end of each burst.
    FFT size (ofdm): points of the FFT.
    Cyclic prefix (ofdm): the prefix, as a share of the FFT.
    Back-off (dB) (ofdm): an antenna's mean power, in dB below the peak.
    Training length (switched): symbols a chain in a training slot; 0 is 4, or 8 in the slowest modes.
    Pilot interval (switched): symbols between pilots.
    Gap (switched): silent symbols at the end of each burst.

    Code: the rate-1/2 convolutional code, an LDPC code of IEEE 802.11, or none. The header tells the receiver.
    Mode: a dictionary that changes num_active, slot_length, constellation or code while running, such as {'constellation': chosen}. The single carrier can change only its code.
    Peak: no sample is larger. Keep it below 1 for a radio.
    Length tag: the key of the tag that gives a burst's samples. Give a UHD sink the same name, but a Soapy sink none: in GNU Radio 3.10 it then loses bursts.
    Start time (s): on the radio's clock. It becomes a tx_time tag on the first burst.
    Packets: a list or another iterable of bytes, to send in place of PDUs. The flowgraph ends after the last.
    Longest wait (s): a PDU that has waited this long is dropped, which bounds the delay of a live source. With None, 64 MiB of them may wait.

    Input pdus: PDUs of up to 65535 bytes. A tx_time in the metadata becomes a tag, and a mode applies to that packet alone.
    Input mode (optional): dictionaries as for Mode, such as a receiver's advised_mode.
    Output out: the samples of each of the L antennas, or if switched of each of the K chains. There are none between bursts.
    Output antenna (switched): the antenna of each chain at every sample, from 0.
    Output sent (optional): for each PDU, its sequence number as its burst begins, or False if it was dropped.

file_format: 1
