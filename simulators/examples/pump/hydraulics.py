"""A mean-line model of a radial impeller in a volute. Its coefficients are typical, not fitted.

Station 1 is the blades' inlet and 2 their outlet; u is the blades' speed, c the water's, w the one between.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

GRAVITY = 9.81
RING_GAP = 0.002
"""The wear ring's radial clearance, over the eye diameter."""
SIDE_GAP = 0.04
"""The gap between plate and casing, over the radius."""
MECHANICAL_EFFICIENCY = 0.98

Pump = Mapping[str, Any]
"""One array, or one number, per name."""


class Triangle(NamedTuple):
    u: Any
    c_meridional: Any
    c_tangential: Any

    @property
    def w(self) -> Any:
        return np.hypot(self.c_meridional, self.u - self.c_tangential)


def performance(pump: Pump) -> dict[str, Any]:
    omega = pump["speed"] * np.pi / 30
    leakage = 0.0
    for _ in range(4):  # Leakage and head depend on each other, weakly.
        through_flow = pump["flow"] + leakage
        inlet, outlet = triangles(pump, omega, through_flow)
        work = outlet.u * outlet.c_tangential  # Euler's equation, with no swirl at the inlet.
        losses = incidence(pump, inlet) + friction(pump, inlet, outlet) + loading(pump, inlet, outlet)
        head = (work - losses - volute(outlet)) / GRAVITY
        leakage = ring_leakage(pump, head)
    density = pump["water_density"]
    power = (
        density * through_flow * np.maximum(work, 0) + disc_friction(pump, omega)
    ) / MECHANICAL_EFFICIENCY
    return {
        "head": head,
        "efficiency": density * GRAVITY * pump["flow"] * head / power,
        "npsh": required_npsh(pump, inlet, through_flow),
        "power": power,
    }


def triangles(pump: Pump, omega: Any, through_flow: Any) -> tuple[Triangle, Triangle]:
    def meridional(diameter: Any, width: Any, angle: Any) -> Any:
        blocked = pump["blades"] * pump["material.blade_thickness"] / np.sin(np.radians(angle))
        return through_flow / ((np.pi * diameter - blocked) * width)

    u1, u2 = omega * pump["eye_diameter"] / 2, omega * pump["diameter"] / 2
    c1 = meridional(pump["eye_diameter"], pump["inlet_width"], pump["inlet_angle"])
    c2 = meridional(pump["diameter"], pump["outlet_width"], pump["outlet_angle"])
    swirl = slip_factor(pump) * u2 - c2 / np.tan(np.radians(pump["outlet_angle"]))
    return Triangle(u1, c1, 0.0), Triangle(u2, c2, swirl)


def slip_factor(pump: Pump) -> Any:
    """Wiesner, with his correction for blades too short to guide the flow."""
    sine = np.sin(np.radians(pump["outlet_angle"]))
    limit = np.exp(-8.16 * sine / pump["blades"])
    excess = np.maximum(pump["eye_diameter"] / pump["diameter"] - limit, 0) / (1 - limit)
    return (1 - np.sqrt(sine) / pump["blades"] ** 0.7) * (1 - excess**3)


def incidence(pump: Pump, inlet: Triangle) -> Any:
    """Part of the velocity that does not follow the blade is lost. Like all losses, in J/kg."""
    mismatch = inlet.u - inlet.c_meridional / np.tan(np.radians(pump["inlet_angle"]))
    return 0.6 * mismatch**2 / 2


def friction(pump: Pump, inlet: Triangle, outlet: Triangle) -> Any:
    """Darcy-Weisbach along the mean channel, with Haaland's friction factor."""
    angle = np.radians(pump["inlet_angle"] + pump["outlet_angle"]) / 2
    pitch = np.pi * (pump["eye_diameter"] + pump["diameter"]) / 2 / pump["blades"] * np.sin(angle)
    width = (pump["inlet_width"] + pump["outlet_width"]) / 2
    bore = 2 * pitch * width / (pitch + width)
    w = (inlet.w + outlet.w) / 2
    reynolds = w * bore / pump["viscosity"]
    factor = (1.8 * np.log10((pump["material.roughness"] / bore / 3.7) ** 1.11 + 6.9 / reynolds)) ** -2
    return factor * pump["blade_length"] / bore * w**2 / 2


def loading(pump: Pump, inlet: Triangle, outlet: Triangle) -> Any:
    """Coppage's blade loading loss, from the diffusion factor."""
    ratio, slowing = pump["eye_diameter"] / pump["diameter"], outlet.w / inlet.w
    solidity = pump["blades"] / np.pi * (1 - ratio) + 2 * ratio
    diffusion = 1 - slowing + 0.75 * outlet.c_tangential / outlet.u * slowing / solidity
    return 0.05 * (diffusion * outlet.u) ** 2


def volute(outlet: Triangle) -> Any:
    """A matched volute loses the radial velocity's energy, and a quarter of the swirl's."""
    return (outlet.c_meridional**2 + 0.25 * outlet.c_tangential**2) / 2


def ring_leakage(pump: Pump, head: Any) -> Any:
    """The wear ring as an orifice, under three quarters of the head."""
    area = np.pi * RING_GAP * pump["eye_diameter"] ** 2
    return 0.5 * area * np.sqrt(2 * GRAVITY * 0.75 * np.maximum(head, 0))


def disc_friction(pump: Pump, omega: Any) -> Any:
    """Watts. Daily and Nece, for turbulent, separate boundary layers on both faces."""
    radius = pump["diameter"] / 2
    moment_coefficient = 0.102 * SIDE_GAP**0.1 / (omega * radius**2 / pump["viscosity"]) ** 0.2
    return moment_coefficient * pump["water_density"] * omega**3 * radius**5 / 2


def required_npsh(pump: Pump, inlet: Triangle, through_flow: Any) -> Any:
    """Pfleiderer's form: the eye's velocity head, and the suction peak on the blades."""
    c_eye = through_flow / (np.pi / 4 * pump["eye_diameter"] ** 2 * (1 - pump["hub_ratio"] ** 2))
    return (1.2 * c_eye**2 + 0.2 * inlet.w**2) / (2 * GRAVITY)
