id: rcsm_throttle
label: RCSM Throttle
category: '[RCSM]/Streams'
flags: [python, throttle]

parameters:
-   id: type
    label: Type
    dtype: enum
    default: complex
    options: [complex, float, int, short, byte]
    option_attributes:
        size: [gr.sizeof_gr_complex, gr.sizeof_float, gr.sizeof_int, gr.sizeof_short, gr.sizeof_char]
    hide: part
-   id: samples_per_second
    label: Items a second
    dtype: real
    default: '1e6'
-   id: vlen
    label: Vector length
    dtype: int
    default: '1'
    hide: ${ 'part' if vlen == 1 else 'none' }
-   id: ignoretag
    label: Ignore rx_rate tag
    dtype: bool
    default: 'True'
    hide: part

inputs:
-   dtype: ${ type }
    vlen: ${ vlen }

outputs:
-   dtype: ${ type }
    vlen: ${ vlen }
    optional: true

asserts:
- ${ vlen > 0 }
- ${ samples_per_second > 0 }

templates:
    imports: from gnuradio import blocks
    make: blocks.throttle(${type.size} * ${vlen}, ${samples_per_second}, ${ignoretag})
    callbacks:
    - set_sample_rate(${samples_per_second})

documentation: |-
    GNU Radio's own throttle, under a name that every 3.10 release opens. Later releases deprecate Companion's Throttle, and earlier ones lack its successor.

    Type, Vector length: of the stream.
    Items a second: the pace.
    Ignore rx_rate tag: if false, such a tag sets the pace.

file_format: 1
