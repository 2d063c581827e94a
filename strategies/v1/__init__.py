"""The samples for NautilusTrader 1.231."""

from strategies import exit_unless_installed

exit_unless_installed(__name__)
