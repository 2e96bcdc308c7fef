"""`prepare` makes a `Job` of arrays and options. Every front end goes through it."""

from ..solver.runtime import BACKENDS
from ..stacks.sampling.channels import is_grey, is_signed
from .preparing import prepare, warm_up
from .running import Job

__all__ = ["BACKENDS", "Job", "is_grey", "is_signed", "prepare", "warm_up"]
