"""Series colours and markers, shared by the figures and the window.

The colours are Okabe and Ito's, which stay distinct under the common forms of colour blindness.
Their yellow is left out because it fades on white.
"""

BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
PURPLE, SKY, BLACK, GREY = "#CC79A7", "#56B4E9", "#000000", "#777777"

COLOURS = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, BLACK)
# One more marker than colours, so that 56 series pass before a pair repeats.
MARKERS = ("o", "s", "^", "D", "v", "p", "<", ">")


def colour(index: int) -> str:
    """The colour of the series at `index`, from 0."""
    return COLOURS[index % len(COLOURS)]


def marker(index: int) -> str:
    """The Matplotlib marker of the series at `index`, from 0."""
    return MARKERS[index % len(MARKERS)]
