id: rcsm_recording_source
label: RCSM Recording Source
category: '[RCSM]/Files'
flags: [python]

parameters:
-   id: names
    label: Recording
    dtype: file_open
    default: recording.sigmf-meta
-   id: more_names
    label: Further files
    dtype: raw
    default: '[]'
    hide: ${ 'none' if more_names else 'part' }
-   id: num_channels
    label: Antennas
    dtype: int
    default: '4'
-   id: datatype
    label: Raw datatype
    dtype: enum
    default: None
    options: [None, "'cf32'", "'ci16'", "'ci8'", "'cu8'"]
    option_labels: [From the file, cf32, ci16, ci8, cu8]
    hide: ${ 'part' if datatype == 'None' else 'none' }
-   id: padding
    label: Padding
    dtype: int
    default: '0'
    hide: ${ 'none' if padding else 'part' }

outputs:
-   label: ant
    dtype: complex
    multiplicity: ${ num_channels }

asserts:
- ${ len(names) > 0 }
- ${ isinstance(more_names, (list, tuple)) }
- ${ 1 <= num_channels <= 256 }
- ${ padding >= 0 }

templates:
    imports: from gnuradio import rcsm
    make: |-
        rcsm.recording_source(
            [${names}, *${more_names}], ${num_channels}, datatype=${datatype}, padding=${padding}
        )

documentation: |-
    Plays a recording once, as fast as the flowgraph takes it, and then ends. Integers are scaled to full scale 1.

    Recording: a SigMF pair, collection or archive; a File Meta Sink's file; or raw samples, in a file or a pipe.
    Further files: where each antenna has its own file, a list of the others, such as ['rx1.cf32', 'rx2.cf32'].
    Antennas: as many as the recording has. A single raw file is taken to hold this many, interleaved.
    Raw datatype: for raw files whose suffix does not give it.
    Padding: zeros that follow the recording, to push its end through a filter.

    Output ant: one stream for each antenna, with rx_rate, rx_freq and rx_time tags where the metadata has them.

file_format: 1
