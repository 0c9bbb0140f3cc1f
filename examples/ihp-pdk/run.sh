#!/bin/sh
# From IHP's open SG13G2 PDK to the sEKV parameters of its 1 µm / 1 µm pMOS. Needs ngspice.
# Usage: run.sh [FOLDER]   The results go into FOLDER, by default out/ihp-pdk.
# IHP_PDK names a folder that get-pdk.sh has filled, or is to fill.
set -eu
here=$(dirname "$0")
out=${1:-out/ihp-pdk}
pdk=${IHP_PDK:-$out/pdk}
PATH=$PATH:$here/../../.venv/bin  # where `make demo` puts sekv

"$here/get-pdk.sh" "$pdk"

sekv characterize "$pdk/models/cornerMOSlv.lib" --section mos_tt --osdi "$pdk/va/psp103/psp103.va" \
    --device sg13_lv_pmos --type p --vdd 1.2 --size 1u/1u --temp 27C \
    --sweep iv,noise --vb 0 --noise-bias -390m/-665m -o "$out/data" >&2

# The width and length reductions and the oxide thickness are those of the PDK's cards.
sekv extract "$out/data" --dw 30n --dl -46.442n --tox 2.2404n \
    -o "$out/parameters.xlsx" -o "$out/report.html"
