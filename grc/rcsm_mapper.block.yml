id: rcsm_mapper
label: RCSM Mapper
category: '[RCSM]/Slots'
flags: [python]

parameters:
-   id: scheme
    label: Scheme
    dtype: raw
    default: rcsm_scheme_0
    hide: part

inputs:
-   label: bits
    dtype: byte

outputs:
-   label: slots
    dtype: complex
    vlen: ${ rcsm._companion.slot_vlen(scheme.slot_length, scheme.num_tx) }
-   label: indices
    dtype: int
    vlen: ${ scheme.num_active }
    optional: true
    hide: ${ isinstance(scheme, rcsm.MatrixScheme) }

asserts:
- ${ isinstance(scheme, (rcsm.Scheme, rcsm.MatrixScheme)) }

templates:
    imports: from gnuradio import rcsm
    make: |-
        rcsm.mapper(${scheme})

documentation: |-
    Maps bits to slots. The first bits of a slot choose the active antennas, and the rest the symbols on them.

    Scheme: the ID of an RCSM Scheme block.

    Input bits: one bit to a byte, scheme.bits_per_slot for each slot. A byte above 1 stops the flowgraph.
    Output slots: one item for each slot, M x L complex values, time first.
    Output indices (optional): the K active antennas, counted from 0, for an RCSM Error Counter. A scheme of matrices has no such output.

    A tag on any bit of a slot moves to that slot.

file_format: 1
