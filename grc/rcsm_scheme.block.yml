id: rcsm_scheme
label: RCSM Scheme
category: '[RCSM]'
flags: [show_id, python, not_dsp, disable_bypass]

parameters:
-   id: kind
    label: Scheme
    dtype: enum
    default: rcsm
    options: [rcsm, sm, gsm, vblast, ssk, gssk, qsm, alamouti, stbc_sm, file, array]
    option_labels: [RCSM, SM, GSM, V-BLAST, SSK, GSSK, QSM, Alamouti, STBC-SM, Matrices in a file, Matrices in a variable]
    hide: ${ 'part' if kind == 'rcsm' else 'none' }
-   id: file
    label: File
    dtype: file_open
    default: ''
    hide: ${ 'none' if kind == 'file' else 'all' }
-   id: matrices
    label: Matrices
    dtype: raw
    default: None
    hide: ${ 'part' if kind == 'array' else 'all' }
-   id: num_tx
    label: Transmit antennas
    dtype: int
    default: '20'
    hide: ${ 'none' if 'num_tx' in rcsm._companion.settings_of(kind) else 'all' }
-   id: num_active
    label: Active antennas
    dtype: int
    default: '2'
    hide: ${ 'none' if 'num_active' in rcsm._companion.settings_of(kind) else 'all' }
-   id: slot_length
    label: Slot length
    dtype: int
    default: '4'
    hide: ${ 'none' if 'slot_length' in rcsm._companion.settings_of(kind) else 'all' }
-   id: constellation
    label: Constellation
    dtype: enum
    default: qpsk
    # choices: constellations +custom
    options: [bpsk, qpsk, 8psk, 16qam, 64qam, 256qam, 8qam, 32qam, 16psk, custom]
    option_labels: [BPSK, QPSK, 8-PSK, 16-QAM, 64-QAM, 256-QAM, 8-QAM, 32-QAM, 16-PSK, Custom]
    hide: ${ 'none' if 'constellation' in rcsm._companion.settings_of(kind) else 'all' }
-   id: points
    label: Points
    dtype: raw
    default: '[1, 1j, -1j, -1]'
    hide: ${ 'none' if constellation == 'custom' and 'constellation' in rcsm._companion.settings_of(kind) else 'all' }
-   id: codebook
    label: Codebook
    dtype: raw
    default: None
    options: [None, "'balanced'"]
    option_labels: [The first sets, Balanced]
    hide: ${ 'all' if 'codebook' not in rcsm._companion.settings_of(kind) else 'part' if codebook is None else 'none' }

value: ${ rcsm._companion.scheme(file if kind == 'file' else matrices if kind == 'array' else kind, num_tx, num_active, slot_length, points if constellation == 'custom' else constellation, codebook, checking=id in globals()) }

templates:
    imports: from gnuradio import rcsm
    var_make: |-
        % if kind in ('file', 'array'):
        self.${id} = ${id} = rcsm.schemes.make(${file if kind == 'file' else matrices})\
        % else:
        self.${id} = ${id} = rcsm.${'Scheme' if kind == 'rcsm' else 'schemes.' + str(kind)}(\
        ${'' if kind == 'alamouti' else num_tx}\
        ${', ' + str(num_active) if kind in ('rcsm', 'gsm', 'gssk') else ''}\
        ${', ' + str(slot_length) if kind == 'rcsm' else ''}\
        % if kind not in ('ssk', 'gssk'):
        ${'' if kind == 'alamouti' else ', '}${points if constellation == 'custom' else repr(str(constellation))}\
        % endif
        ${', codebook=' + str(codebook) if kind in ('rcsm', 'gsm', 'gssk') and codebook() is not None else ''})\
        % endif

documentation: |-
    The sizes and the constellation of a link, typed once. Give this block's ID to the other RCSM blocks. In expressions, ID.bits_per_slot, ID.index_bits, ID.num_tx, ID.num_active and ID.slot_length are at hand. It cannot change while the flowgraph runs.

    Scheme: RCSM, a rival to compare it with, or matrices of your own. SM, GSM and V-BLAST are cases of RCSM, and work with every block. The others work with the Mapper, the MIMO Channel, the Demodulator and the Error Counter.
    File, Matrices: a .npy or .mat file, or an array, of 2^B transmit matrices, each of M rows and L columns, with B up to 16. Matrix i is sent for the bits of i.
    Transmit antennas: L, up to 256.
    Active antennas: K, those that transmit at once. Which ones they are carries floor(log2 C(L, K)) bits, 63 at most.
    Slot length: M, the symbol vectors sent on the same K antennas, up to 1024.
    Constellation: scaled to mean energy 1. QPSK and square QAM have the Gray labels of 3GPP TS 38.211.
    Points: for Custom, a list of 2, 4, 8 ... complex points in the order of their labels, or the ID of a Constellation Object.
    Codebook: the active sets that are sent. Balanced uses the antennas equally. Or type a list of 2, 4, 8 ... sets, such as [(0, 3), (1, 2), (1, 3), (2, 3)].

file_format: 1
