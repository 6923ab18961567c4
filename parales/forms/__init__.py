"""Weak forms, written once as expressions at a point, and evaluated by compiled kernels.

A form is a function of a `Point`, such as `lambda p: -drag * dot(p.u, p.v)`. An `Operator`
integrates forms against every test function, a `Jacobian` differentiates them, and `Measures`
reduces expressions to numbers. They serve both routes, in two and three dimensions, on boxes and
on curved domains.
"""

from parales.forms.domain import Domain
from parales.forms.expression import Expression, Parameter, apply, dot, norm, total
from parales.forms.form import Form, Measure
from parales.forms.grid import ELEMENTS, End, Place
from parales.forms.integral import Blocks
from parales.forms.measures import Known, Measures
from parales.forms.operator import Jacobian, Operator
from parales.forms.point import Point

__all__ = [
    "ELEMENTS",
    "Blocks",
    "Domain",
    "End",
    "Expression",
    "Form",
    "Jacobian",
    "Known",
    "Measure",
    "Measures",
    "Operator",
    "Parameter",
    "Place",
    "Point",
    "apply",
    "dot",
    "norm",
    "total",
]
