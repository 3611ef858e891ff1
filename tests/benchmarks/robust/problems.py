"""Problems with 27 or more cases. All but the amplifier are closed forms behind a python stage."""

import numpy as np

from modco.service._job import load_job


def ranges(log=False, **bounds):
    return {name: {"min": low, "max": high, "log": log} for name, (low, high) in bounds.items()}


def job(function, outputs, **keys):
    return {"stages": [{"python": function, "vectorized": True, "outputs": outputs}]} | keys


def weld(d):
    """The welded beam, in inches and pounds, with a side load."""
    h, length, t, b, span, load = (d[name] for name in ("h", "l", "t", "b", "span", "load"))
    radius = np.hypot(length, h + t) / 2
    direct = load / (np.sqrt(2) * h * length)
    twist = (
        load * (span + length / 2) * radius / (np.sqrt(2) * h * length * (length**2 / 12 + (h + t) ** 2 / 4))
    )
    return {
        "shear": np.sqrt(direct**2 + twist**2 + direct * twist * length / radius),
        "bending": 6 * load * span / (b * t**2) + 6 * np.abs(d["side"]) * span / (t * b**2),
        "buckling": 4.013 * d["E"] * t * b**3 / (6 * span**2) * (1 - 0.395 * t / span) / load,
        "sag": 4 * load * span**3 / (d["E"] * t**3 * b),
    }


def quarter_car(d):
    """On a sine road. Which frequency is worst moves with the resonances."""
    s = 2j * np.pi * d["hertz"]
    strut, tyre = d["spring"] + d["damper"] * s, d["tyre"] * d["inflation"]
    strut = strut * d["mount"] / (strut + d["mount"]) + d["inerter"] * s**2
    body = strut / (d["mass"] * s**2 + strut)
    wheel = 0.01 / d["hertz"] * tyre / (40 * s**2 + tyre + strut * (1 - body))
    return {
        "acceleration": np.abs(s**2 * body * wheel),
        "tyre_load": np.abs(tyre * (wheel - 0.01 / d["hertz"])) / (9.81 * (d["mass"] + 40)),
        "travel": np.abs(wheel * (body - 1)),
    }


NODES = np.array([[2, 1], [2, 0], [1, 1], [1, 0], [0, 1], [0, 0]]) * 3.6
BARS = [(4, 2), (2, 0), (5, 3), (3, 1), (2, 3), (0, 1), (4, 3), (5, 2), (2, 1), (3, 0)]
LENGTHS = np.array([np.hypot(*(NODES[b] - NODES[a])) for a, b in BARS])


def truss(d):
    """Ten bars, with a load of any direction at either of two nodes. Areas are in cm2."""
    cosines = np.zeros((10, 12))
    for bar, (a, b) in enumerate(BARS):
        direction = (NODES[b] - NODES[a]) / LENGTHS[bar]
        cosines[bar, 2 * b : 2 * b + 2], cosines[bar, 2 * a : 2 * a + 2] = direction, -direction
    cosines, areas = cosines[:, :8], np.column_stack([d[f"a{bar}"] for bar in range(10)]) * 1e-4
    stiffness = np.einsum("nb,bi,bj->nij", 70e9 * areas / LENGTHS, cosines, cosines)
    forces, rows = np.zeros((len(areas), 8)), np.arange(len(areas))
    forces[rows, 2 * d["node"]] = 1e5 * np.cos(np.radians(d["angle"]))
    forces[rows, 2 * d["node"] + 1] = 1e5 * np.sin(np.radians(d["angle"]))
    shifts = np.linalg.solve(stiffness, forces[..., None])[..., 0]
    stresses = 70e3 * shifts @ cosines.T / LENGTHS
    return {"stress": np.abs(stresses).max(axis=1), "shift": 1e3 * np.abs(shifts).max(axis=1)}


def controller(d):
    """PID control of a plant with two lags and a delay."""
    s = 1j * np.geomspace(0.003, 30, 300)[:, None]
    pid = d["gain"] * (1 + 1 / (d["reset"] * s) + d["rate"] * s / (1 + d["rate"] * s / d["filter"]))
    plant = d["plant"] * np.exp(-d["delay"] * s) / ((1 + d["lag"] * s) * (1 + s))
    closed = 1 + pid * plant
    turns = np.unwrap(np.angle(closed), axis=0)[-1]
    return {
        "peak": np.where(np.abs(turns) < np.pi, np.minimum(1 / np.abs(closed).min(axis=0), 10), 10),
        "upset": np.sqrt(np.trapezoid(np.abs(plant / closed / s) ** 2, s.imag, axis=0) / np.pi),
        "effort": np.abs(pid / closed).max(axis=0),
    }


def heat_sink(d):
    """Plate fins in a fan's flow, in SI units."""
    gap = (0.08 - d["fins"] * d["thickness"]) / (d["fins"] - 1) * (1 - d["dust"])
    area, density = (d["fins"] - 1) * gap * d["height"], 353 / (d["air"] + 273) * d["pressure"]
    # The fan's straight curve meets a laminar loss and the loss at the inlet.
    laminar, inlet = (
        12 * 1.9e-5 * d["length"] / gap**2 / area + 60 * d["fan"] / 0.012,
        0.75 * density / area**2,
    )
    flow = (np.sqrt(laminar**2 + 240 * inlet * d["fan"] ** 2) - laminar) / (2 * inlet)
    graetz = density * flow / area * (2 * gap) ** 2 / 1.9e-5 * 0.7 / d["length"]
    film = (7.54**3 + 1.85**3 * graetz) ** (1 / 3) * 0.027 / (2 * gap)
    reach = d["height"] * np.sqrt(2 * film / (200 * d["thickness"]))
    conductance = film * 2 * d["fins"] * d["height"] * d["length"] * np.tanh(reach) / reach
    carried = density * flow * 1005
    resistance = (
        1 / (carried * (1 - np.exp(-conductance / carried)))
        + 4e-4 / d["base"]
        + d["base"] / (16 * d["length"])
    )
    return {"junction": d["air"] + 90 * resistance, "velocity": flow / area}


TUNING = {
    "amplifier": lambda: load_job("amplifier").to_data(),
    "welded-beam": lambda: job(
        weld,
        ["shear", "bending", "buckling", "sag"],
        variables=ranges(h=(0.125, 5), l=(0.1, 10), t=(0.1, 10), b=(0.125, 5)),
        constants={"span": 14},
        cases={"load": [6000, 3000, 7500], "side": [0, -400, 600], "E": [30e6, 27e6, 31e6]},
        objectives={"cost": "1.10471 * h**2 * l + 0.04811 * t * b * (14 + l)", "sag": "sag"},
        constraints={
            "shear": "shear <= 13600",
            "bending": "bending <= 30000",
            "stable": "buckling >= 1",
            "fits": "h <= b",
        },
    ),
    "suspension": lambda: job(
        quarter_car,
        ["acceleration", "tyre_load", "travel"],
        variables=ranges(
            True, spring=(8e3, 6e4), damper=(400, 6e3), tyre=(1.2e5, 3e5), mount=(5e4, 1e6), inerter=(1, 60)
        ),
        cases={"hertz": [1.2, 0.8, 1.7, 2.5, 7, 9, 11, 14], "mass": [300, 420], "inflation": [1, 0.8]},
        objectives={"acceleration": "acceleration", "tyre_load": "tyre_load"},
        constraints={"travel": "travel <= 0.016", "level": "120 * 9.81 / spring <= 0.09"},
    ),
    "truss": lambda: job(
        truss,
        ["stress", "shift"],
        variables=ranges(True, **{f"a{bar}": (1, 100) for bar in range(10)}),
        cases={"angle": list(range(-90, 90, 12)), "node": [1, 2]},
        objectives={
            "mass": " + ".join(f"{0.27 * length:.4f} * a{bar}" for bar, length in enumerate(LENGTHS))
        },
        constraints={"stress": "stress <= 170", "shift": "shift <= 40"},
        candidates={"count": 1},
    ),
}
HELD_OUT = {
    "controller": lambda: job(
        controller,
        ["peak", "upset", "effort"],
        variables=ranges(True, gain=(0.1, 5), reset=(1, 30), rate=(0.05, 3), filter=(2, 20)),
        cases={"plant": [1, 0.7, 1.4], "lag": [5, 3, 8], "delay": [1, 0.5, 1.6]},
        objectives={"upset": {"minimize": "upset", "over": "mean"}, "effort": "effort"},
        constraints={"robust": "peak <= 2"},
    ),
    "heat-sink": lambda: job(
        heat_sink,
        ["junction", "velocity"],
        variables=ranges(
            thickness=(3e-4, 1.5e-3), height=(0.015, 0.06), length=(0.04, 0.15), base=(2e-3, 0.012)
        )
        | {"fins": {"min": 10, "max": 45, "step": 1}},
        cases={"air": [25, 0, 45], "pressure": [1, 0.85, 0.7], "fan": [1, 0.75], "dust": [0, 0.2]},
        objectives={
            "junction": "junction",
            "mass": "2700 * length * (0.08 * base + fins * thickness * height)",
        },
        constraints={"cool": "junction <= 105", "quiet": "velocity <= 6"},
    ),
}
PROBLEMS = TUNING | HELD_OUT
