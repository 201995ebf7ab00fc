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
-   id: sample_rate
    label: Sample rate (Hz)
    dtype: raw
    default: None
    hide: ${ 'none' if settling_time or timing_error else 'part' }
-   id: isolation_db
    label: Isolation (dB)
    dtype: raw
    default: None
    hide: ${ 'part' if isolation_db is None else 'none' }
-   id: settling_time
    label: Settling time (s)
    dtype: real
    default: '0'
    hide: ${ 'none' if settling_time else 'part' }
-   id: timing_error
    label: Timing error (s)
    dtype: real
    default: '0'
    hide: ${ 'none' if timing_error else 'part' }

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
- ${ sample_rate is not None or not (settling_time or timing_error) }

templates:
    imports: from gnuradio import rcsm
    make: |-
        rcsm.antenna_switch(
            ${scheme},
            ${sample_rate},
            isolation_db=${isolation_db},
            settling_time=${settling_time},
            timing_error=${timing_error},
        )
    callbacks:
    - set_isolation_db(${isolation_db})
    - set_settling_time(${settling_time})
    - set_timing_error(${timing_error})

documentation: |-
    An RF switch, to simulate the switched output of an RCSM Transmitter. With the defaults it is ideal.

    Scheme: the ID of an RCSM Scheme block.
    Sample rate (Hz): of the streams, for the two times.
    Isolation (dB): by how much a chain is weaker at the antennas that are off. None is perfect.
    Settling time (s): in which the old antenna fades out and the new one in.
    Timing error (s): by which that begins late, or if negative, early. Either time delays the samples by about 12.

    Input in: the samples of the K RF chains.
    Input antenna: the antenna of each chain at every sample, from 0 to L - 1. Any other number stops the flowgraph.
    Output out: the samples at the L antennas, with the tags of the first input.

file_format: 1
