"""The `vesselseg` command for those who have only Slicer:

    Slicer --no-splash --no-main-window --python-script batch.py -- segment SCAN -o DIR

It also takes `--save-scene FILE.mrb` and `--install-packages`.
"""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from VesselSegLib.headless import main

sys.exit(main(sys.argv[1:]))
