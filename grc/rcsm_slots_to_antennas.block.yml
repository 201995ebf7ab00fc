id: rcsm_slots_to_antennas
label: RCSM Slots to Antennas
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
-   label: slots
    dtype: complex
    vlen: ${ rcsm._companion.slot_vlen(slot_length, num_antennas) }

outputs:
-   label: ant
    dtype: complex
    multiplicity: ${ num_antennas }

asserts:
- ${ 1 <= num_antennas <= 256 }
- ${ 1 <= slot_length <= 1024 }

templates:
    imports: from gnuradio import rcsm
    make: |-
        rcsm.slots_to_antennas(${num_antennas}, ${slot_length})

documentation: |-
    Splits slots into one sample stream for each antenna, for radios, files and the stock blocks.

    Antennas: L before a channel, and N after it; up to 256.
    Slot length: M, the samples of each antenna in a slot.

    A slot's tags go to its first sample on every antenna.

file_format: 1
