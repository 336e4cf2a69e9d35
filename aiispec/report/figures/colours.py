"""Palettes that readers with any colour vision can tell apart."""

import numpy as np
from numpy.typing import NDArray

from aiispec.arrays import Floats

# Okabe and Ito (2008), without the yellow that fades on white.
DISTINCT = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#333333", "#8c6d31")
GREY = "#b4bcc4"
# Viridis (van der Walt and Smith), stopped short of its palest yellow so that thin lines show.
_RAMP = np.array(
    [(68, 1, 84), (71, 45, 123), (59, 82, 139), (44, 114, 142), (33, 145, 140), (40, 174, 128),
     (94, 201, 98), (173, 220, 48), (232, 214, 26)]
)  # fmt: skip


def ramp_pixels(shares: Floats) -> NDArray[np.uint8]:
    """RGBA for shares from 0 to 1. NaN is transparent."""
    stops, known = np.linspace(0, 1, len(_RAMP)), np.nan_to_num(shares)
    channels = [np.interp(known, stops, channel) for channel in _RAMP.T]
    return np.stack([*channels, 255 * ~np.isnan(shares)], axis=-1).round().astype(np.uint8)


def ramp(shares: Floats) -> list[str]:
    """Colours for shares from 0 to 1. NaN is grey."""
    pixels = ramp_pixels(shares).tolist()
    return [f"#{r:02x}{g:02x}{b:02x}" if known else GREY for r, g, b, known in pixels]


def series(count: int, ordered: bool = False) -> list[str]:
    """A colour for each curve: along the ramp if they have an order, or are many."""
    if count > (3 if ordered else len(DISTINCT)):
        return ramp(np.linspace(0, 0.93, count))
    return list(DISTINCT[:count])
