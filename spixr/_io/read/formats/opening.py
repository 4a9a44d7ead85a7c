"""Where `opening` was."""

from spixr._io.read.problems import opening as opening
