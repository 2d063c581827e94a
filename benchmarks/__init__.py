"""Speed, as ratios within one run. A benchmark that times the cache names a folder of its own."""

import os

from liquidity_regime.core.user_cache import FOLDER_VARIABLE, OFF

os.environ[FOLDER_VARIABLE] = OFF
