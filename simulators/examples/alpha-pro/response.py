"""The filter's frequency response with an ideal amplifier."""

from collections.abc import Mapping
from typing import Any

import numpy as np

HERTZ = {"m_dc": 0.01, "m_2hz": 2, "m_5hz": 5, "m_40hz": 40, "m_50hz": 50, "m_125hz": 125}


def gains(parts: Mapping[str, Any]) -> dict[str, Any]:
    """Gain in dB at each frequency. `parts` holds an array of ohms or farads for each part."""
    R1, R3, R4, R5, R6, R7, R8, R9 = (parts[f"R{number}"] for number in (1, 3, 4, 5, 6, 7, 8, 9))
    C1, C6 = parts["C1"], parts["C6"]
    K = 1 + R4 / (R3 + R7 * R8 / (R7 + R8))
    G = K / (1 + R5 / R6)
    Ra = R1 + R5 * R6 / (R5 + R6)
    a1 = C6 * (Ra + R9) - Ra * C1 * (K - 1)
    a2 = Ra * R9 * C1 * C6

    def gain(hertz: float) -> Any:
        s = 2j * np.pi * hertz
        return 20 * np.log10(np.abs(G / (1 + a1 * s + a2 * s**2)))

    return {name: gain(hertz) for name, hertz in HERTZ.items()}
