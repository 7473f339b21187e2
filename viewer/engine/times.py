"""The two ways in which the viewer counts time, both in microseconds."""

from typing import NewType, TypeAlias

# On the recording's axis, as medio gives it and as marks are stored.
AxisTime: TypeAlias = int

# From the first sample. What is cached or kept counts so, because a higher password can move the axis but not this.
# The type checker refuses an axis time in its place.
Elapsed = NewType("Elapsed", int)
