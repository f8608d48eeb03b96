# Written by `make schemas`.
# ruff: noqa: I001
from sigkit.basics.results import Result as Result
from sigkit.batches.running import Outcome as Outcome
from sigkit.batches.signing import sign_many as sign_many
from sigkit.batches.verifying import verify_many as verify_many
from sigkit.errors import InputError as InputError
from sigkit.errors import Refused as Refused
from sigkit.errors import SigkitError as SigkitError
from sigkit.errors import Undecided as Undecided
from sigkit.forms.filling import fill as fill
from sigkit.forms.inspecting import inspect as inspect
from sigkit.forms.results import FieldInfo as FieldInfo
from sigkit.forms.results import Inspection as Inspection
from sigkit.pki.keys.location import KeyLocation as KeyLocation
from sigkit.pki.keys.signer import Signer as Signer
from sigkit.preparing.preparing import prepare as prepare
from sigkit.rules.changes import Change as Change
from sigkit.rules.changes import Place as Place
from sigkit.rules.findings import Check as Check
from sigkit.rules.findings import Finding as Finding
from sigkit.signing.appearance import Appearance as Appearance
from sigkit.signing.extending import extend as extend
from sigkit.signing.pending import PendingSignature as PendingSignature
from sigkit.signing.results import Settings as Settings
from sigkit.signing.results import SignResult as SignResult
from sigkit.signing.signing import begin_signing as begin_signing
from sigkit.signing.signing import finish_signing as finish_signing
from sigkit.signing.signing import sign as sign
from sigkit.templates.model import Anchor as Anchor
from sigkit.templates.model import CertificateConstraints as CertificateConstraints
from sigkit.templates.model import Constraints as Constraints
from sigkit.templates.model import Field as Field
from sigkit.templates.model import Lock as Lock
from sigkit.templates.model import Policy as Policy
from sigkit.templates.model import RadioButton as RadioButton
from sigkit.templates.model import SignatureField as SignatureField
from sigkit.templates.model import Template as Template
from sigkit.verifying.results import LockedField as LockedField
from sigkit.verifying.results import Report as Report
from sigkit.verifying.results import SignatureInfo as SignatureInfo
from sigkit.verifying.results import TimestampInfo as TimestampInfo
from sigkit.verifying.verifying import verify as verify

__version__: str
