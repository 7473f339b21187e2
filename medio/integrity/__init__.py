"""Finding damage in a recording, and mending what can be mended."""

from medio.integrity.repairing import Repair, plan_repair
from medio.integrity.verifying import verify

__all__ = ["Repair", "plan_repair", "verify"]
