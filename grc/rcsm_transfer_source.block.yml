id: rcsm_transfer_source
label: RCSM Transfer Source
category: '[RCSM]/Files'
flags: [python]

parameters:
-   id: path
    label: File
    dtype: file_open
    default: payload.bin
-   id: packet_bytes
    label: Bytes per packet
    dtype: int
    default: '1000'
-   id: repeat
    label: Times to send
    dtype: int
    default: '1'
-   id: repair
    label: Loss to repair
    dtype: real
    default: '0'
    hide: part

inputs:
-   domain: message
    id: sent

outputs:
-   domain: message
    id: pdus

asserts:
- ${ len(path) > 0 }
- ${ 1 <= packet_bytes <= 65508 }
- ${ repeat >= 0 }
- ${ 0 <= repair <= 0.8 }

templates:
    imports: from gnuradio import rcsm
    make: |-
        rcsm.transfer_source(${path}, packet_bytes=${packet_bytes}, repeat=${repeat}, repair=${repair})

documentation: |-
    Sends a file as numbered packets, which an RCSM Transfer Sink or `rcsm receive` puts together, and then ends the flowgraph.

    File: of any size. It is read as it is sent.
    Bytes per packet: of the file; a header of 27 bytes is added.
    Times to send: each pass gives lost packets another chance. 0 sends until the flowgraph is stopped.
    Loss to repair: adds repair packets, enough for this share of lost packets, such as 0.1. Both ends then need the raptorq package.

    Output pdus: to the RCSM Transmitter.
    Input sent: from the transmitter's port of that name, which sets the pace.

file_format: 1
