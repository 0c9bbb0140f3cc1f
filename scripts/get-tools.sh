#!/bin/sh
# Get what the tests and benchmarks need besides Python packages. Run it after `make install`.
set -eu
cd "$(dirname "$0")/.."
export PYTHON=.venv/bin/python

scripts/get-system-tools.sh

ihp=.tools/ihp
[ ! -f $ihp/psp103.osdi ] || exit 0
examples/ihp-pdk/get-pdk.sh $ihp && $PYTHON - $ihp <<'END' && exit 0
import sys
from pathlib import Path

from sekv_codegen import SekvError
from sekv_codegen._simulate import compile_model

print("tools: compiling IHP's PSP model", file=sys.stderr)
pdk = Path(sys.argv[1])
try:
    compile_model(pdk / "va/psp103/psp103.va", pdk / "psp103.osdi", defines=["__NGSPICE__"])
except SekvError as error:
    sys.exit(f"tools: {error}")
END
echo "tools: carrying on without IHP's PDK; mend the fault above and run \`make tools\`" >&2
