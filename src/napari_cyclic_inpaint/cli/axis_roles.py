"""The former name of `batch.arrangement`, until its last importer has moved."""

from ..batch.arrangement import Arrangement as AxisRoles

__all__ = ["AxisRoles"]
