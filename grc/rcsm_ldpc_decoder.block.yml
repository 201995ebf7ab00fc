id: rcsm_ldpc_decoder
label: RCSM LDPC Decoder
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
-   id: max_iterations
    label: Max Iterations
    dtype: int
    default: 40
    hide: part

inputs:
-   label: llrs
    dtype: float

outputs:
-   label: data
    dtype: byte
    optional: true
-   label: extrinsic
    dtype: float
    optional: true

asserts:
- ${ length in (648, 1296, 1944) }
- ${ rate in ('1/2', '2/3', '3/4', '5/6') }
- ${ 1 <= max_iterations <= 10000 }

templates:
    imports: |-
        from gnuradio import blocks
        from gnuradio import rcsm
    # GNU Radio allows no gap among connected outputs. A null sink lets either be used alone.
    make: |-
        rcsm.ldpc_decoder(${length}, ${rate}, ${max_iterations})
        self.connect((self.${id}, 0), blocks.null_sink(gr.sizeof_char))
    callbacks:
    - set_max_iterations(${max_iterations})

documentation: |-
    Decodes an LDPC code of IEEE 802.11. It takes the LLRs of an RCSM Demodulator as they are.

    Word Length, Rate: as in the RCSM LDPC Encoder.
    Max Iterations: the most passes over a word's checks. A word that meets them all stops at once.

    Input llrs: ln(P(1)/P(0)) for each coded bit. The first item starts a word.
    Output data: one bit to a byte.
    Output extrinsic (optional): what the code says of each coded bit, apart from its own LLR. Give it to a second RCSM Demodulator as priors.

    A word that still fails a check is tagged ldpc_failed. A tag moves to the first bit of its word.

file_format: 1
