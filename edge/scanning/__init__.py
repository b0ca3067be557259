"""Switch scanning: the voice steps through a list and a press picks the item. A run of presses calls the carer."""

from edge.scanning.call import Call, Caller
from edge.scanning.events import Choice, Offer, Pick, Spelled
from edge.scanning.menu import Item, parse_menu, read_menu
from edge.scanning.scanner import choose, usual_step_s

__all__ = [
    "Call",
    "Caller",
    "Choice",
    "Item",
    "Offer",
    "Pick",
    "Spelled",
    "choose",
    "parse_menu",
    "read_menu",
    "usual_step_s",
]
