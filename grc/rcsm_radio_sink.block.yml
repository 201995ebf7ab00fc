id: rcsm_radio_sink
label: RCSM Radio Sink
category: '[RCSM]/Radios'
flags: [python, throttle]

parameters:
-   id: device
    label: Device
    dtype: string
    default: 'uhd:'
-   id: num_channels
    label: Channels
    dtype: int
    default: '2'
-   id: sample_rate
    label: Sample rate
    dtype: real
    default: 1e6
-   id: frequency
    label: Frequency
    dtype: real
    default: 2.45e9
-   id: gain
    label: Gain (dB)
    dtype: raw
    default: None
    hide: ${ 'part' if gain is None else 'none' }
-   id: antenna
    label: Connector
    dtype: string
    default: ''
    hide: ${ 'part' if antenna == '' else 'none' }
-   id: bandwidth
    label: Bandwidth
    dtype: raw
    default: None
    hide: ${ 'part' if bandwidth is None else 'none' }
-   id: clock_source
    label: Clock source
    dtype: string
    default: ''
    hide: ${ 'part' if clock_source == '' else 'none' }
-   id: time_source
    label: Time source
    dtype: string
    default: ''
    hide: ${ 'part' if time_source == '' else 'none' }
-   id: subdev
    label: Front ends
    dtype: string
    default: ''
    hide: ${ 'part' if subdev == '' else 'none' }
-   id: duplex
    label: Two-way link
    dtype: bool
    default: 'False'
    hide: part
-   id: lead
    label: Lead (s)
    dtype: real
    default: '0.2'
    hide: part

inputs:
-   label: ant
    dtype: complex
    multiplicity: ${ num_channels }

asserts:
- ${ len(device) > 0 }
- ${ 1 <= num_channels <= 256 }
- ${ sample_rate >= 1 }
- ${ frequency >= 0 }
- ${ 0.001 <= lead <= 5 }

templates:
    imports: from gnuradio import rcsm
    make: |-
        rcsm.radio_sink(
            ${device},
            ${num_channels},
            ${sample_rate},
            ${frequency},
            gain=${gain},
            antenna=${antenna},
            bandwidth=${bandwidth},
            clock_source=${clock_source},
            time_source=${time_source},
            subdev=${subdev},
            duplex=${duplex},
            lead=${lead},
        )
    callbacks:
    - set_frequency(${frequency})
    - set_gain(${gain})

documentation: |-
    Sends the bursts of an RCSM Transmitter on a UHD, SoapySDR or IIO radio, as the rcsm command does. A radio that settles on another rate is resampled, and one that fails or stalls ends the flowgraph with the cause. It ends only when the radio has sent everything. An RCSM Radio Source with the same device shares the radio.

    Device: such as uhd:serial=31A5F0C, uhd:addr0=A,addr1=B, soapy:driver=lime or iio:ip:192.168.2.1.
    Channels: the radio's first so many.
    Sample rate, Frequency: in hertz.
    Gain (dB), Connector, Bandwidth: of every channel. None or nothing leaves the driver's choice.
    Clock source, Time source: such as external. For several USRPs, one for all or a list with commas.
    Front ends: which are the channels, such as A:0 B:0.
    Two-way link: for a station. Buffers are short, and a late burst is only a warning.
    Lead (s): how far ahead a USRP's bursts are timed. Raise it if they are late.

file_format: 1
