"""Runs v1/run_node.py or v2/run_node.py, whichever suits the installed Nautilus."""

import runpy

from strategies import INSTALLED

if __name__ == "__main__":
    runpy.run_module(f"{INSTALLED}.run_node", run_name="__main__")
