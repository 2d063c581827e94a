"""Lets one config name ``strategies.with_signal:HurryInSurge`` on either Nautilus version."""

from importlib import import_module

from strategies import INSTALLED

HurryInSurge = import_module(f"{INSTALLED}.with_signal").HurryInSurge
