id: rcsm_impairments
label: RF Impairments
category: '[RCSM]/Channels'
flags: [python]

parameters:
-   id: num_antennas
    label: Antennas
    dtype: int
    default: '4'
    hide: part
-   id: sample_rate
    label: Sample rate (Hz)
    dtype: real
    default: '1e6'
-   id: end
    label: End
    dtype: enum
    default: "'receive'"
    options: ["'receive'", "'transmit'"]
    option_labels: [Receiver, Transmitter]
-   id: carrier_offset_hz
    label: Carrier offset (Hz)
    dtype: raw
    default: '0'
    hide: ${ 'part' if str(carrier_offset_hz) in ('0', '0.0', 'None') else 'none' }
-   id: clock_offset_ppm
    label: Clock offset (ppm)
    dtype: real
    default: '0'
    hide: ${ 'part' if str(clock_offset_ppm) in ('0', '0.0', 'None') else 'none' }
-   id: phase_noise_hz
    label: Phase noise (Hz)
    dtype: real
    default: '0'
    hide: ${ 'part' if str(phase_noise_hz) in ('0', '0.0', 'None') else 'none' }
-   id: skew
    label: Skew (s)
    dtype: raw
    default: '0'
    hide: ${ 'part' if str(skew) in ('0', '0.0', 'None') else 'none' }
-   id: gain_db
    label: Gain (dB)
    dtype: raw
    default: '0'
    hide: ${ 'part' if str(gain_db) in ('0', '0.0', 'None') else 'none' }
-   id: phase_deg
    label: Phase (degrees)
    dtype: raw
    default: '0'
    hide: ${ 'part' if str(phase_deg) in ('0', '0.0', 'None') else 'none' }
-   id: iq_gain_db
    label: IQ gain (dB)
    dtype: raw
    default: '0'
    hide: ${ 'part' if str(iq_gain_db) in ('0', '0.0', 'None') else 'none' }
-   id: iq_phase_deg
    label: IQ phase (degrees)
    dtype: raw
    default: '0'
    hide: ${ 'part' if str(iq_phase_deg) in ('0', '0.0', 'None') else 'none' }
-   id: dc_offset
    label: DC
    dtype: raw
    default: '0'
    hide: ${ 'part' if str(dc_offset) in ('0', '0.0', 'None') else 'none' }
-   id: saturation
    label: Saturation
    category: Levels
    dtype: raw
    default: None
    hide: ${ 'part' if str(saturation) in ('0', '0.0', 'None') else 'none' }
-   id: smoothness
    label: Smoothness
    category: Levels
    dtype: real
    default: '2'
    hide: part
-   id: adc_bits
    label: Converter bits
    category: Levels
    dtype: raw
    default: None
    hide: ${ 'part' if str(adc_bits) in ('0', '0.0', 'None') else 'none' }
-   id: full_scale
    label: Full scale
    category: Levels
    dtype: raw
    default: None
    hide: ${ 'part' if str(full_scale) in ('0', '0.0', 'None') else 'none' }
-   id: interferer_power
    label: Interferer power
    category: Interferer
    dtype: real
    default: '0'
    hide: ${ 'part' if str(interferer_power) in ('0', '0.0', 'None') else 'none' }
-   id: interferer
    label: Interferer
    category: Interferer
    dtype: enum
    default: "'tone'"
    options: ["'tone'", "'noise'"]
    option_labels: [Tone, White noise]
    hide: ${ 'none' if interferer_power else 'part' }
-   id: interferer_hz
    label: Tone frequency (Hz)
    category: Interferer
    dtype: real
    default: '0'
    hide: ${ 'part' if str(interferer_hz) in ('0', '0.0', 'None') else 'none' }
-   id: interferer_angle_deg
    label: Angle (degrees)
    category: Interferer
    dtype: real
    default: '0'
    hide: ${ 'part' if str(interferer_angle_deg) in ('0', '0.0', 'None') else 'none' }
-   id: seed
    label: Seed
    dtype: int
    default: '0'
    hide: part

inputs:
-   label: in
    dtype: complex
    multiplicity: ${ num_antennas }

outputs:
-   label: out
    dtype: complex
    multiplicity: ${ num_antennas }

asserts:
- ${ 1 <= num_antennas <= 256 }
- ${ sample_rate > 0 }
- ${ abs(clock_offset_ppm) <= 1e5 }
- ${ phase_noise_hz >= 0 }
- ${ saturation is None or saturation > 0 }
- ${ adc_bits is None or 1 <= adc_bits <= 24 }
- ${ full_scale is None or full_scale > 0 }
- ${ interferer_power >= 0 }
- ${ abs(interferer_angle_deg) <= 90 }
- ${ seed >= 0 }

templates:
    imports: from gnuradio import rcsm
    make: |-
        rcsm.impairments(
            ${num_antennas},
            ${sample_rate},
            end=${end},
            carrier_offset_hz=${carrier_offset_hz},
            clock_offset_ppm=${clock_offset_ppm},
            phase_noise_hz=${phase_noise_hz},
            skew=${skew},
            gain_db=${gain_db},
            phase_deg=${phase_deg},
            iq_gain_db=${iq_gain_db},
            iq_phase_deg=${iq_phase_deg},
            dc_offset=${dc_offset},
            saturation=${saturation},
            smoothness=${smoothness},
            adc_bits=${adc_bits},
            full_scale=${full_scale},
            interferer_power=${interferer_power},
            interferer=${interferer},
            interferer_hz=${interferer_hz},
            interferer_angle_deg=${interferer_angle_deg},
            seed=${seed},
        )
    callbacks:
    - set_carrier_offset_hz(${carrier_offset_hz})
    - set_clock_offset_ppm(${clock_offset_ppm})
    - set_phase_noise_hz(${phase_noise_hz})
    - set_skew(${skew})
    - set_gain_db(${gain_db})
    - set_phase_deg(${phase_deg})
    - set_iq_gain_db(${iq_gain_db})
    - set_iq_phase_deg(${iq_phase_deg})
    - set_dc_offset(${dc_offset})
    - set_saturation(${saturation})
    - set_smoothness(${smoothness})
    - set_adc_bits(${adc_bits})
    - set_full_scale(${full_scale})
    - set_interferer_power(${interferer_power})
    - set_interferer(${interferer})
    - set_interferer_hz(${interferer_hz})
    - set_interferer_angle_deg(${interferer_angle_deg})
    - set_seed(${seed})

documentation: |-
    What a radio does to its samples. With the defaults it does nothing.

    Antennas, Sample rate (Hz): of the radio.
    End: sets the order. A receiver has interferer, amplifier, gain, clock and skew, carrier, IQ imbalance, DC and converter; a transmitter goes from converter to interferer.
    Carrier offset (Hz): shifts the spectrum up.
    Clock offset (ppm): by how much this radio's sample clock is fast.
    Phase noise (Hz): the 3 dB linewidth of the one oscillator.
    Skew (s), Gain (dB), Phase (degrees): of each antenna, as in [0, 1.5e-6, 0, 0].
    IQ gain (dB), IQ phase (degrees): the imbalance of Q against I.
    DC: a complex constant.
    Saturation, Smoothness: the largest amplitude and the p of Rapp's amplifier model. None is linear.
    Converter bits, Full scale: I and Q are clipped at the full scale, 1 by default if there are bits, and rounded.
    Interferer power: its mean |sample|^2 on each antenna.
    Interferer, Tone frequency (Hz): what it sends.
    Angle (degrees): its direction from broadside, for antennas in a line half a wavelength apart.
    Seed: of the phase noise and the interferer.

    The carrier offset, skew, gain, phase, IQ imbalance and DC take one number, or a list with one for each antenna.
    A skew or a clock offset delays the signal by 24 samples more. Tags keep their time, and a finite stream ends with its tail.

file_format: 1
