"""What can be exported. Apart from the code that does it, so that the command line starts without NumPy."""

from typing import Literal

Contents = Literal["candidates", "front", "trials", "simulations"]
Format = Literal["csv", "json"]
