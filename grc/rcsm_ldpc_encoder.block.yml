id: rcsm_ldpc_encoder
label: RCSM LDPC Encoder
category: '[RCSM]/Coding'
flags: [python]

parameters:
-   id: length
    label: Word Length
    dtype: int
    default: 1944
    options: [648, 1296, 1944]
-   id: rate
    label: Rate
    dtype: string
    default: 1/2
    options: [1/2, 2/3, 3/4, 5/6]

inputs:
-   label: data
    dtype: byte

outputs:
-   label: coded
    dtype: byte

asserts:
- ${ length in (648, 1296, 1944) }
- ${ rate in ('1/2', '2/3', '3/4', '5/6') }

templates:
    imports: from gnuradio import rcsm
    make: |-
        rcsm.ldpc_encoder(${length}, ${rate})

documentation: |-
    Encodes with an LDPC code of IEEE 802.11. Its output can go straight to an RCSM Mapper.

    Word Length: the coded bits in a word.
    Rate: the share of them that is data.

    Input data: one bit to a byte. A byte above 1 stops the flowgraph.
    Output coded: one bit to a byte, each word's data first.

    A tag moves to the first bit of its word. Bits that fill no word at the end of the stream are not sent.

file_format: 1
