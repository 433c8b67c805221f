"""The type of NumPy arrays, of any shape and kind."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
