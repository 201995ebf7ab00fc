id: rcsm_burst_timer
label: RCSM Burst Timer
category: '[RCSM]/Radios'
flags: [python]

parameters:
-   id: num_channels
    label: Channels
    dtype: int
    default: '2'
-   id: sample_rate
    label: Sample rate
    dtype: real
    default: 1e6
-   id: usrp
    label: USRP sink
    dtype: name
    default: uhd_usrp_sink_0
-   id: follow_rate
    label: Follow its rate
    dtype: enum
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
-   id: lead
    label: Lead (s)
    dtype: real
    default: '0.2'
-   id: length_tag
    label: Length tag
    dtype: string
    default: packet_len
    hide: part

inputs:
-   label: in
    dtype: complex
    multiplicity: ${ num_channels }

outputs:
-   label: out
    dtype: complex
    multiplicity: ${ num_channels }

asserts:
- ${ 1 <= num_channels <= 256 }
- ${ sample_rate >= 1 }
- ${ len(usrp) > 0 }
- ${ 0.001 <= lead <= 5 }

templates:
    imports: from gnuradio import rcsm
    make: |-
        rcsm.burst_timer(
            ${num_channels},
            ${sample_rate},
            lambda: self.${usrp}.get_time_now().get_real_secs(),
            lead=${lead},
            length_tag=${length_tag},
            % if follow_rate == 'True':
            true_rate=lambda: self.${usrp}.get_samp_rate(),
            % endif
        )

documentation: |-
    Goes between an RCSM Transmitter and a UHD USRP Sink, and gives every burst a tx_time by the USRP's own clock. A USRP starts its channels together only for a burst that has a time, and with a length tag the sink ignores its own Start Time.

    Channels: as many as the sink has.
    Sample rate: the sink's.
    Follow its rate: if the USRP settles on another sample rate, time the bursts by that, and warn.
    USRP sink: the ID of the sink block, whose clock is read.
    Lead (s): how long after now the first burst leaves, and the first after a pause. The others follow back to back. Raise it if UHD reports late packets.
    Length tag: as at the transmitter and the sink.

file_format: 1
