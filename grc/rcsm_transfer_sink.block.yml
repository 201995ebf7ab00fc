id: rcsm_transfer_sink
label: RCSM Transfer Sink
category: '[RCSM]/Files'
flags: [python]

parameters:
-   id: path
    label: File
    dtype: file_save
    default: received.bin
-   id: overwrite
    label: Overwrite
    dtype: bool
    default: 'False'
-   id: stop_when_complete
    label: Stop when complete
    dtype: bool
    default: 'True'
-   id: transfer_id
    label: Transfer
    dtype: string
    default: ''
    hide: ${ 'none' if transfer_id else 'part' }

inputs:
-   domain: message
    id: pdus

asserts:
- ${ len(path) > 0 }

templates:
    imports: from gnuradio import rcsm
    make: |-
        rcsm.transfer_sink(
            ${path},
            overwrite=${overwrite},
            stop_when_complete=${stop_when_complete},
            transfer_id=${transfer_id},
        )

documentation: |-
    Puts together the file that an RCSM Transfer Source or `rcsm transmit` sends. When the flowgraph stops, it prints the outcome and every missing packet.

    File: written once it is whole and its checksum is right. What arrived of an incomplete file is kept under this name with .partial added.
    Overwrite: without it, the flowgraph refuses to start if the file exists.
    Stop when complete: the whole file stops the flowgraph.
    Transfer: the first digits of the SHA-256 of the file to take. Empty takes the first that arrives whole.

    Input pdus: from the RCSM Receiver.

file_format: 1
