#!/usr/bin/env bash
# Builds pulser.bit for the XEM6010-LX45 with ISE 14.7.
# Usage: ./build.sh FOLDER, where FOLDER holds Opal Kelly's FrontPanel HDL for that module.
set -euo pipefail

vendor=${1:-}
if [ ! -d "$vendor" ]; then
    echo "usage: $0 FOLDER, with Opal Kelly's FrontPanel HDL for the XEM6010-LX45" >&2
    exit 2
fi
vendor=$(cd "$vendor" && pwd)
cd "$(dirname "$0")"

netlists=(okCoreHarness.ngc TFIFO64x8a_64x8b.ngc okWireIn.ngc okWireOut.ngc okPipeIn.ngc okPipeOut.ngc)
lacking=0
for file in okLibrary.v "${netlists[@]}"; do
    if [ ! -f "$vendor/$file" ]; then
        echo "error: $file is missing from $vendor" >&2
        lacking=1
    fi
done
for program in xst ngdbuild map par trce bitgen; do
    if ! command -v "$program" >/dev/null; then
        echo "error: $program is not on the PATH; source ISE 14.7's settings64.sh" >&2
        lacking=1
    fi
done
[ "$lacking" = 0 ] || exit 2

rm -f pulser.bit
mkdir -p work
cd work
for file in okLibrary.v "${netlists[@]}"; do
    cp -f "$vendor/$file" .
done
printf 'verilog work "%s"\n' okLibrary.v ../core.v ../top.v >top.prj
printf '%s\n' run "-ifn top.prj" "-top main_top" "-p xc6slx45-2-fgg484" "-ofn top" "-ofmt NGC" \
    "-opt_mode Speed" "-iob True" "-shreg_extract No" >top.xst

part=xc6slx45-fgg484-2
xst -ifn top.xst
ngdbuild -p "$part" -uc ../top.ucf -sd . top.ngc top.ngd
map -p "$part" -w -ol high -pr b -o top_map.ncd top.ngd top.pcf
par -w -ol high top_map.ncd top.ncd top.pcf
trce -v 3 -s 2 -o top.twr top.ncd top.pcf
if ! grep -Eq 'Timing errors: 0 +Score: 0( |$)' top.twr; then
    echo "error: the design misses its timing, so no bitstream was made; see work/top.twr" >&2
    exit 1
fi
bitgen -w -g StartUpClk:CClk -g UnusedPin:PullDown top.ncd ../pulser.bit
echo "made $(dirname "$PWD")/pulser.bit"
