"""A Matplotlib figure that a notebook shows once, whether or not pyplot is in use."""

import io

from matplotlib.figure import Figure


class InlineFigure(Figure):
    def _repr_png_(self) -> bytes:
        self.savefig(stream := io.BytesIO(), format="png", facecolor="white")
        return stream.getvalue()
