"""What VesselSeg runs in PythonSlicer: `child.py serve FOLDER`, or the `vesselseg` command."""

import sys
from pathlib import Path

sys.path[0] = str(Path(__file__).resolve().parents[1])

if __name__ == "__main__":
    if sys.argv[1:2] == ["serve"]:
        from VesselSegLib.worker.serve import serve

        serve(Path(sys.argv[2]))
    else:
        from vesselseg.cli.main import main

        sys.exit(main())
