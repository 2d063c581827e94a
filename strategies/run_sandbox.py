"""Runs v1/run_sandbox.py or v2/run_sandbox.py, whichever suits the installed Nautilus."""

import runpy

from strategies import INSTALLED

if __name__ == "__main__":
    runpy.run_module(f"{INSTALLED}.run_sandbox", run_name="__main__")
