"""The judge on any recorded drive. It gives only the verdicts that the data supports."""

from alks_stack.evaluation.audit.running import AuditRequest, audit, audit_into

__all__ = ["AuditRequest", "audit", "audit_into"]
