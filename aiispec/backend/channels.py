"""Optional capabilities for receptors: a solver for inner loops, and stochastic channels."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import NDArray

from aiispec.arrays import Floats
from aiispec.backend.interface import Clock
from aiispec.model.receptor import Receptor
from aiispec.model.waveform import Waveform


class SchemeSolver:
    """A back end whose `receptor_response` is cheap and smooth enough for a fit to call."""


class ChannelSampler(ABC):
    """A back end that draws ensembles of independent channels."""

    @abstractmethod
    def sample_channels(
        self,
        receptor: Receptor,
        agonist: Waveform,
        clock: Clock,
        channels: NDArray[np.int64],
        seed: int,
    ) -> Floats:
        """The summed conductance, with a row for each trial and a column for each sample.

        `channels` holds the number of channels in each trial. They start from equilibrium with
        the initial concentration. The samples have the joint distribution of the continuous
        process, whatever the interval, and one seed gives one result.
        """
