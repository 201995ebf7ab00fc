id: rcsm_transmitter
label: RCSM Transmitter
category: '[RCSM]'
flags: [python]

parameters:
-   id: scheme
    label: Scheme
    dtype: raw
    default: rcsm_scheme_0
    hide: part
-   id: samples_per_symbol
    label: Samples per symbol
    dtype: int
    default: '2'
-   id: code
    label: Code
    dtype: enum
    default: convolutional
    options: [convolutional, none]
    option_labels: [Convolutional, None]
-   id: switched
    label: Output
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: [One per antenna, Switched chains]
    hide: ${ 'none' if switched else 'part' }
-   id: pilot_length
    label: Pilots per antenna
    dtype: int
    default: '64'
    options: ['32', '64', '128', '256']
    hide: ${ 'part' if pilot_length == 64 else 'none' }
-   id: peak
    label: Peak
    dtype: real
    default: '0.9'
-   id: gap
    label: Gap (symbols)
    dtype: int
    default: '80'
    hide: ${ 'part' if gap == 80 else 'none' }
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

inputs:
-   domain: message
    id: pdus
    optional: true

outputs:
-   label: out
    dtype: complex
    multiplicity: ${ scheme.num_active if switched else scheme.num_tx }
-   label: antenna
    dtype: int
    multiplicity: ${ scheme.num_active if switched else 1 }
    hide: ${ not switched }
-   domain: message
    id: sent
    optional: true

asserts:
- ${ isinstance(scheme, rcsm.Scheme) }
- ${ 2 <= samples_per_symbol <= 16 }
- ${ pilot_length in (32, 64, 128, 256) }
- ${ peak > 0 }
- ${ gap >= 0 }
- ${ len(length_tag) > 0 }
- ${ start_time is None or start_time >= 0 }

templates:
    imports: from gnuradio import rcsm
    make: |-
        rcsm.transmitter(
            ${scheme},
            samples_per_symbol=${samples_per_symbol},
            code='${code}',
            switched=${switched},
            pilot_length=${pilot_length},
            peak=${peak},
            gap=${gap},
            length_tag=${length_tag},
            start_time=${start_time},
            packets=${packets},
        )
    callbacks:
    - set_peak(${peak})
    - set_start_time(${start_time})

documentation: |-
    Sends each packet as one burst: sync words, a header, pilots, and the payload with a CRC-32.

    Scheme: the ID of an RCSM Scheme block.
    Samples per symbol: 2 to 16. The signal is 1.35 times the symbol rate wide.
    Code: gr-fec's rate-1/2 convolutional code, or none. The header tells the receiver.
    Output: one stream for each of the L antennas; or K streams for RF chains and K of antenna numbers for their switches, with a guard of 12 symbols at every switch.
    Pilots per antenna: more help a receiver with many antennas at low SNR.
    Peak: no sample is larger. Keep it below 1 for a radio.
    Gap (symbols): silence at the end of each burst.
    Length tag: the key of the tag that gives a burst's samples. Give a UHD sink the same name, but a Soapy sink none: in GNU Radio 3.10 it then loses bursts.
    Start time (s): on the radio's clock. It becomes a tx_time tag on the first burst.
    Packets: a list or another iterable of bytes, to send in place of PDUs. The flowgraph ends after the last.

    Input pdus: PDUs of up to 65535 bytes. A tx_time in the metadata becomes a tag.
    Output out: the samples. There are none between bursts.
    Output antenna (switched): the antenna of each chain at every sample, from 0.
    Output sent (optional): for each PDU, its sequence number as its burst begins, or False if it was dropped.

file_format: 1
