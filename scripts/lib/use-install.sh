# Uses an installed gr-rcsm as its docs say: use-install.sh COMMAND EXAMPLES [env]
set -euxo pipefail
rcsm=$1 examples=$2
cd "$HOME"
if [[ ${3:-} == env ]]; then
    eval "$("$rcsm" doctor --env)"
fi

# Optional Python packages may be missing after a CMake install, which is a warning and no fault.
"$rcsm" doctor
"$rcsm" link --rx 4 --tx 4 --active 2 --snr-db 60 --slots 2000 --json | grep '"bit_errors": 0,'
seq 1000 >sent
"$rcsm" transmit sent recording --tx 2 --active 1 --waveform ofdm
"$rcsm" receive recording received
cmp sent received

# The examples for radios are only compiled: running them would look for devices.
mapfile -t flowgraphs < <(find "$examples" -name '*.grc')
grcc -o . "${flowgraphs[@]}"
(($(find . -maxdepth 1 -name '*.py' | wc -l) >= ${#flowgraphs[@]}))
timeout 100 "$(sh "$(dirname "${BASH_SOURCE[0]}")/../gnuradio-python")" ./link_headless.py
