"""Every flag that a point can carry, and what it means. A point with none met every criterion."""

FLAGS = {
    "not-steady": "Kept on a time-out or at the operator's command, without a steady window",
    "not-saturated": "Liquid, vapour and T_sat(p) did not agree",
    "pressure-off": "The pressure was outside its tolerance",
    "subcooling-off": "The pool was not at its set subcooling",
    "flux-off": "The heat flux was outside its tolerance",
    "missing-readings": "Over a tenth of the readings of pressure, power or the pool were bad",
    "dropped-thermocouple": "A thermocouple of the test section had failed and was left out",
    "suspect-thermocouple": "A thermocouple in use is stuck, or disagrees with the others",
    "axial-gradient": "An end of the tube was much colder or warmer than its centre",
    "flux-not-positive": "The measured flux is zero or negative, so the point has no h",
    "superheat-not-positive": "The measured superheat is zero or negative, so the point has no h",
    "supply-dip": "The power dropped briefly during the step, so the flux was reached from below",
    "onset": "The first point after boiling began, while the flux was rising",
    "boiling": "Boiling had begun, so this is not natural convection",
    "critical": "The last moment before the boiling crisis. It is not steady, and its uncertainty "
    "includes the step in flux",
    "transient": "Taken while the flux changed, and corrected for stored heat. It is not a steady "
    "point. Its time is the middle of its mean",
    "rewetting": "The lowest flux during the cooling after a crisis, where liquid returned",
    "manual": "A reading that the point uses was typed by the operator",
    "excluded": "Excluded afterwards, with a reason",
}
