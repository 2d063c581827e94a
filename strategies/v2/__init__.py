"""The samples for NautilusTrader 2.0."""

from strategies import exit_unless_installed

exit_unless_installed(__name__)
