"""A timestamp (RFC 3161), OCSP and CRL server on loopback for the test PKI, with faults that can be switched on."""

from tsa_mock.server import FAULTS, MockServer

__all__ = ["FAULTS", "MockServer"]
