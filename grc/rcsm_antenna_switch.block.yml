id: rcsm_antenna_switch
label: RCSM Antenna Switch
category: '[RCSM]/Radios'
flags: [python]

parameters:
-   id: scheme
    label: Scheme
    dtype: raw
    default: rcsm_scheme_0
    hide: part

inputs:
-   label: in
    dtype: complex
    multiplicity: ${ scheme.num_active }
-   label: antenna
    dtype: int
    multiplicity: ${ scheme.num_active }

outputs:
-   label: out
    dtype: complex
    multiplicity: ${ scheme.num_tx }

asserts:
- ${ isinstance(scheme, rcsm.Scheme) }

templates:
    imports: from gnuradio import rcsm
    make: rcsm.antenna_switch(${scheme})

documentation: |-
    An ideal RF switch, to simulate the switched output of an RCSM Transmitter.

    Scheme: the ID of an RCSM Scheme block.

    Input in: the samples of the K RF chains.
    Input antenna: the antenna of each chain at every sample, from 0 to L - 1. Any other number stops the flowgraph.
    Output out: the samples at the L antennas, with the tags of the first input.

file_format: 1
