id: rcsm_antennas_to_slots
label: RCSM Antennas to Slots
category: '[RCSM]/Streams'
flags: [python]

parameters:
-   id: num_antennas
    label: Antennas
    dtype: int
    default: rcsm_scheme_0.num_tx
-   id: slot_length
    label: Slot length
    dtype: int
    default: rcsm_scheme_0.slot_length

inputs:
-   label: ant
    dtype: complex
    multiplicity: ${ num_antennas }

outputs:
-   label: slots
    dtype: complex
    vlen: ${ rcsm._companion.slot_vlen(slot_length, num_antennas) }

asserts:
- ${ 1 <= num_antennas <= 256 }
- ${ 1 <= slot_length <= 1024 }

templates:
    imports: from gnuradio import rcsm
    make: |-
        rcsm.antennas_to_slots(${num_antennas}, ${slot_length})

documentation: |-
    Gathers one sample stream for each antenna into slots. The first sample starts a slot; to find slots in a signal from the air, use RCSM Receiver.

    Antennas: L before a channel, and N after it; up to 256.
    Slot length: M, the samples of each antenna in a slot.

    A tag on any sample goes to its slot, once if several antennas carry the same one.

file_format: 1
