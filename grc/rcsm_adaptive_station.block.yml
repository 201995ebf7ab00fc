id: rcsm_adaptive_station
label: RCSM Adaptive Station
category: '[RCSM]/Packets'
flags: [python]

parameters:
-   id: timeout
    label: Timeout (s)
    dtype: real
    default: '0.4'
-   id: interval
    label: Interval (s)
    dtype: real
    default: '0.01'
    hide: part
-   id: frame_bytes
    label: Bytes a frame
    dtype: int
    default: '12000'
    hide: part
-   id: queue_packets
    label: Packets that may wait
    dtype: int
    default: '64'
    hide: part

inputs:
-   id: from_network
    domain: message
-   id: from_receiver
    domain: message
-   id: sent
    domain: message

outputs:
-   id: to_transmitter
    domain: message
-   id: to_network
    domain: message

asserts:
- ${ 0.02 <= timeout <= 3600 }
- ${ 0 <= frame_bytes <= 30000 }
- ${ 0 <= interval <= 1 }
- ${ queue_packets >= 1 }

templates:
    imports: from gnuradio import rcsm
    make: rcsm.adaptive_station(timeout=${timeout}, interval=${interval}, frame_bytes=${frame_bytes}, queue_packets=${queue_packets})

documentation: |-
    One end of a two-way OFDM link that chooses its own mode. Each frame tells the other station the mode that this one's Receiver advises.

    Timeout (s): after hearing nothing for this long, send in the safest mode, and ask the other station to do so. Four beacons go out in that time.
    Interval (s): a frame that is not full waits until this long after the last, to gather packets.
    Bytes a frame: packets that wait share a burst, up to this size. With 0 each has its own.
    Packets that may wait: any more are dropped.

    Input from_network, output to_network: PDUs of up to 9,000 bytes, as from a TUNTAP PDU block.
    Input from_receiver: the Receiver's pdus, and its failures, which advise a safer mode.
    Input sent: the Transmitter's port of that name, which paces the frames.
    Output to_transmitter: for the Transmitter's pdus.

file_format: 1
