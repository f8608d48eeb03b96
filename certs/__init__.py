"""A PKI for tests and demonstrations. Its keys are made on use and protect nothing: never trust its root elsewhere."""

from certs.definition import ENTITIES, POLICY_APPROVER, POLICY_STAFF, Entity
from certs.issuing import PKI

__all__ = ["ENTITIES", "PKI", "POLICY_APPROVER", "POLICY_STAFF", "Entity"]
