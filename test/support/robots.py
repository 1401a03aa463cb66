"""Robots from textbooks, as the keywords of `models.fleet`."""

import sympy

G = 9.81


def _robot(inputs, dynamics, **keys):
    return {"inputs": inputs.split(), "dynamics": dynamics, **keys}


PLANAR_QUADROTOR = _robot(
    "u1 u2",
    {
        "x": "vx*cos(phi) - vz*sin(phi)",
        "z": "vx*sin(phi) + vz*cos(phi)",
        "phi": "w",
        "vx": "vz*w - 9.81*sin(phi)",
        "vz": "-vx*w - 9.81*cos(phi) + (u1 + u2)/0.5",
        "w": "60*(u1 - u2)",
    },
)
# Its torque pushes it sideways, which makes its tilt an unstable internal motion.
JUMP_JET = _robot(
    "f m",
    {
        "x": "vx",
        "z": "vz",
        "phi": "w",
        "vx": "-f*sin(phi) + 0.1*m*cos(phi)",
        "vz": "f*cos(phi) + 0.1*m*sin(phi) - 9.81",
        "w": "m",
    },
)
STEERED_CAR = _robot(
    "v delta",
    {"x": "v*cos(psi)", "y": "v*sin(psi)", "psi": "v*tan(delta)/0.33"},
    input_limits={"v": [1, 3], "delta": [-0.5, 0.5]},
)
SLIPPING_BICYCLE = _robot(
    "a delta",
    {
        "x": "v*cos(psi + atan(tan(delta)/2))",
        "y": "v*sin(psi + atan(tan(delta)/2))",
        "psi": "v*sin(atan(tan(delta)/2))/1.4",
        "v": "a",
    },
    input_limits={"delta": [-0.6, 0.6]},
    region={"v": [1, 8]},
)
_FRONT, _REAR = "80000*(delta - atan((vy + 1.2*r)/vx))", "(-90000*atan((vy - 1.5*r)/vx))"
BICYCLE_WITH_TYRES = _robot(
    "a delta",
    {
        "x": "vx*cos(psi) - vy*sin(psi)",
        "y": "vx*sin(psi) + vy*cos(psi)",
        "psi": "r",
        "vx": f"a + vy*r - {_FRONT}*sin(delta)/1500",
        "vy": f"-vx*r + ({_FRONT}*cos(delta) + {_REAR})/1500",
        "r": f"(1.2*{_FRONT}*cos(delta) - 1.5*{_REAR})/2500",
    },
    input_limits={"delta": [-0.5, 0.5]},
    region={"vx": [3, 20], "vy": [-2, 2], "r": [-1, 1]},
)


def cart(gravity=G, friction=0):
    """With a pole of 0.5 m, which stands on it, or hangs from it if gravity is negative."""
    return _robot(
        "F",
        {
            "x": "v",
            "v": f"F + 0.05*w^2*sin(theta) - {friction}*v",
            "theta": "w",
            "w": f"{gravity}*sin(theta)",
        },
        mass_matrix={"v": [1.1, "0.05*cos(theta)"], "w": ["cos(theta)", 0.5]},
    )


def flexible_joint(damping):
    spring = f"100*(q - th) + {damping}*(dq - dth)"
    return _robot(
        "u", {"q": "dq", "dq": f"-5*sin(q) - ({spring})", "th": "dth", "dth": f"u + {spring}"}
    )


def quadrotor(is_body_frame=False, drag=0, up=1, drive="torques", angles="roll pitch yaw", force=0):
    """Of unit mass, with Euler angles. It is driven by `rates`, `torques` or `rotors`."""
    roll, pitch, yaw, f = sympy.symbols("roll pitch yaw f")
    speed, spin = sympy.Matrix(sympy.symbols("vx vy vz")), sympy.Matrix(sympy.symbols("p q r"))
    turn = sympy.rot_axis3(-yaw) * sympy.rot_axis2(-pitch) * sympy.rot_axis1(-roll)
    torques, keys = sympy.Matrix(sympy.symbols("tx ty tz")), {}
    inputs = {"rates": "f p q r", "torques": "f tx ty tz", "rotors": "w1 w2 w3 w4"}[drive]
    if drive == "rotors":
        a, b, c, d = (1e-5 * w**2 for w in sympy.symbols(inputs))
        f, torques = a + b + c + d, sympy.Matrix([(b - d) / 5, (c - a) / 5, (a - b + c - d) / 50])
        keys["input_limits"] = {name: [100, 900] for name in inputs.split()}
    vertical = sympy.Matrix([0, 0, up])
    weight = (force - G) * vertical
    if is_body_frame:
        moves, pushes = turn * speed, f * vertical + turn.T * weight - spin.cross(speed)
    else:
        moves, pushes = speed, f * turn * vertical + weight
    pushes -= drag * speed.applyfunc(lambda v: v * (1 + sympy.Abs(v)))
    p, q, r = spin
    across = q * sympy.sin(roll) + r * sympy.cos(roll)
    turns = {
        "roll": p + across * sympy.tan(pitch),
        "pitch": q * sympy.cos(roll) - r * sympy.sin(roll),
        "yaw": across / sympy.cos(pitch),
    }
    dynamics = dict(zip(["x", "y", "z", "vx", "vy", "vz"], [*moves, *pushes], strict=True))
    dynamics |= {name: turns[name] for name in angles.split()}
    if drive != "rates":
        inertia = sympy.diag(0.01, 0.012, 0.02)
        dynamics |= zip("pqr", inertia.inv() * (torques - spin.cross(inertia * spin)), strict=True)
    return _robot(inputs, dynamics, **keys)
