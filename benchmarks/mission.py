"""A small aircraft and its mission, written with units and parts in ucgp and in gpkit-core."""

import numpy as np

import ucgp

SEGMENTS = 10
DENSITIES = np.linspace(1.1, 0.7, SEGMENTS)  # kg/m^3, as the aircraft climbs


def wing_rules(variable, parameter):
    area, aspect, weight = variable("area", "m^2"), variable("aspect", None), variable("weight", "N")
    span, spar, most = variable("span", "m"), variable("spar", "N"), variable("most", "kN")
    bending = parameter("bending", 8.7e-5, "1/m") * parameter("load_factor", 3.8, None)
    return {
        "span": span**2 == aspect * area,
        "hangar": span <= parameter("hangar", 60, "ft"),
        "spar": spar >= bending * aspect**1.5 * most * area**0.5 / parameter("thickness", 0.12, None),
        "weight": weight >= spar + parameter("skin", 45, "Pa") * area,
    }


def segment_rules(variable, parameter, wing, distance):
    speed, time = variable("speed", "knot"), variable("time", "hr")
    lift, drag, friction, reynolds = (
        variable(name, None) for name in ("lift", "drag", "friction", "reynolds")
    )
    start, end, fuel = (variable(name, "N") for name in ("start", "end", "fuel"))
    thrust, density = variable("thrust", "lbf"), parameter("density", DENSITIES, "kg/m^3")
    pressure, chord = 0.5 * density * speed**2, (wing.area / wing.aspect) ** 0.5
    induced = lift**2 / (np.pi * parameter("oswald", 0.92, None) * wing.aspect)
    return {
        "lift": pressure * wing.area * lift >= start,
        "stall": lift <= parameter("stall", 1.4, None),
        "reynolds": reynolds <= density * speed * chord / parameter("viscosity", 1.8e-5, "kg/m/s"),
        "friction": friction >= 0.074 / reynolds**0.2,
        "drag": drag >= parameter("body", 0.035, "m^2") / wing.area + 2.4 * friction + induced,
        "thrust": thrust >= pressure * wing.area * drag,
        "distance": speed * time >= distance,
        "fuel": fuel >= parameter("consumption", 0.6, "1/hr") * time * thrust,
        "weight": start >= end + fuel,
    }


def mission_rules(variable, parameter, wing, leg):
    fuel, dry = variable("fuel", "N"), parameter("payload", 6.25, "kN") + wing.weight
    landing = 0.5 * parameter("sea_level", 1.225, "kg/m^3") * parameter("landing_speed", 50, "knot") ** 2
    return fuel, {
        "in order": leg.end[:-1] >= leg.start[1:],
        "dry": leg.end[-1] >= dry,
        "takeoff": wing.most >= leg.start[0],
        "landing": wing.most <= landing * parameter("flaps", 1.6, None) * wing.area,
        "fuel": fuel >= leg.fuel.sum(),
        "tank": fuel <= parameter("tank", 8, "kN"),
    }


class Piece(ucgp.Part):
    def setup(self, rules, *arguments):
        return rules(
            lambda name, units: self.variable(name, units=units),
            lambda name, value, units: self.parameter(name, value, units=units),
            *arguments,
        )


def in_ucgp() -> ucgp.Model:
    wing = Piece("wing", wing_rules)
    leg = Piece(
        "leg", segment_rules, wing, ucgp.Parameter("range", 3000, units="km") / SEGMENTS, shape=SEGMENTS
    )
    fuel, rules = mission_rules(
        lambda name, units: ucgp.Variable(name, units=units),
        lambda name, value, units: ucgp.Parameter(name, value, units=units),
        wing,
        leg,
    )
    return ucgp.Model(fuel, rules, parts=[wing, leg])


def in_gpkit():
    import gpkit

    def variable(name, units):
        return gpkit.Variable(name, units or "-")

    def parameter(name, value, units):
        return gpkit.Variable(name, value, units or "-")

    class Piece(gpkit.Model):
        def setup(self, rules, *arguments):
            def kept(name, units):
                setattr(self, name, variable(name, units))
                return getattr(self, name)

            return list(rules(kept, parameter, *arguments).values())

    class Segment(Piece):
        """GPkit names a part by its class."""

    wing, distance = Piece(wing_rules), parameter("range", 3000, "km") / SEGMENTS
    with gpkit.Vectorize(SEGMENTS):
        leg = Segment(segment_rules, wing, distance)
    fuel, rules = mission_rules(variable, parameter, wing, leg)
    return gpkit.Model(fuel, [*rules.values(), wing, leg])
