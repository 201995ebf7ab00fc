id: rcsm_error_counter
label: RCSM Error Counter
category: '[RCSM]/Measurement'
flags: [python]

parameters:
-   id: scheme
    label: Scheme
    dtype: raw
    default: rcsm_scheme_0
    hide: part
-   id: compare
    label: Compare
    dtype: enum
    default: bits
    options: [bits, indices]
    option_labels: [Bits, Indices]
-   id: label
    label: Print as
    dtype: string
    default: Errors
    hide: ${ 'none' if label else 'part' }
-   id: slots_per_group
    label: Slots per group
    dtype: int
    default: '1'
    hide: ${ 'part' if slots_per_group == 1 else 'none' }
-   id: slots_per_report
    label: Slots per report
    dtype: int
    default: '1000'
    hide: part
-   id: confidence
    label: Confidence
    dtype: real
    default: '0.95'
    hide: part
-   id: reset_key
    label: Reset on change of
    dtype: raw
    default: None
    hide: part

inputs:
-   label: sent
    dtype: ${ 'byte' if compare == 'bits' else 'int' }
    vlen: ${ 1 if compare == 'bits' else scheme.num_active }
-   label: received
    dtype: ${ 'byte' if compare == 'bits' else 'int' }
    vlen: ${ 1 if compare == 'bits' else scheme.num_active }

outputs:
-   label: index rate
    dtype: float
    optional: true
-   label: slot rate
    dtype: float
    optional: true
    hide: ${ compare != 'bits' }
-   label: bit rate
    dtype: float
    optional: true
    hide: ${ compare != 'bits' }
-   label: limits
    dtype: float
    vlen: 6
    optional: true

asserts:
- ${ isinstance(scheme, (rcsm.Scheme, rcsm.MatrixScheme)) }
- ${ compare == 'bits' or isinstance(scheme, rcsm.Scheme) }
- ${ slots_per_group >= 1 }
- ${ slots_per_report >= 1 }
- ${ 0 < confidence < 1 }

templates:
    imports: |-
        from gnuradio import blocks
        from gnuradio import rcsm
    # GNU Radio allows no gap among connected outputs. Null sinks let any be used alone.
    make: |-
        rcsm.error_counter(
            ${scheme},
            compare='${compare}',
            label=${label},
            slots_per_group=${slots_per_group},
            slots_per_report=${slots_per_report},
            confidence=${confidence},
            reset_key=${reset_key},
        )
        % for port in range(3):
        self.connect((self.${id}, ${port}), blocks.null_sink(gr.sizeof_float))
        % endfor
    callbacks:
    - set_slots_per_report(${slots_per_report})
    - set_confidence(${confidence})
    - set_reset_key(${reset_key})

documentation: |-
    Counts index, slot and bit errors, with confidence intervals. A slot has an index error if its active antennas are wrong, and a slot error if any bit is. No output need be connected: counts(), intervals(), index_error_rate(), slot_error_rate() and bit_error_rate() give the results.

    Scheme: the ID of an RCSM Scheme block.
    Compare: bits from the source and a demodulator, or indices from the mapper and a detector.
    Print as: the title under which the result is printed when the flowgraph stops. Empty prints nothing.
    Slots per group: the slots whose errors may depend on each other. Make it the channel's Slots per channel, or with Doppler about 10 / Doppler.
    Slots per report: the outputs get one item for this many slots.
    Confidence: that of the intervals.
    Reset on change of: counting starts again when this changes, such as [snr_db, step] for two sliders.

    Inputs sent, received: the two streams, aligned from their first item.
    Outputs index rate, slot rate, bit rate (optional): the error rates so far.
    Output limits (optional): the lower and upper limit of each of the three rates, a vector of 6.

file_format: 1
