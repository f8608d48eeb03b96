"""Small trusted lists, signed here and served on loopback."""

import base64
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from asn1crypto import core
from cryptography import x509
from lxml import etree
from signxml.xades import XAdESSigner

from support.authorities import days

BASE = "http://uri.etsi.org/TrstSvc"
NAMESPACES = (
    'xmlns="http://uri.etsi.org/02231/v2#" xmlns:x="http://uri.etsi.org/02231/v2/additionaltypes#" '
    'xmlns:q="http://uri.etsi.org/TrstSvc/SvcInfoExt/eSigDir-1999-93-EC-TrustedList/#" '
    'xmlns:a="http://uri.etsi.org/01903/v1.3.2#"'
)


def tag(name, *content):
    return f"<{name}>{''.join(map(str, content))}</{name.split()[0]}>"


def time(day):
    return f"{days(day):%Y-%m-%dT%H:%M:%SZ}"


def named(element, text):
    return tag(element, tag('Name xml:lang="en"', text))


def identity(who):
    return tag("ServiceDigitalIdentity", tag("DigitalId", tag("X509Certificate", base64.b64encode(who.der).decode())))


def statements(*numbers, kind=None):
    """QcStatements by their last arc: 1 is compliance, 4 a qualified device. Kinds are 1 to 3."""

    def sequence(*members):
        return core.Sequence(contents=b"".join(members)).dump()

    def oid(arcs):
        return core.ObjectIdentifier(f"0.4.0.1862.1.{arcs}").dump()

    typed = [sequence(oid(6), sequence(oid(f"6.{kind}")))] if kind else []
    value = sequence(*(sequence(oid(number)) for number in numbers), *typed)
    return x509.UnrecognizedExtension(x509.ObjectIdentifier("1.3.6.1.5.5.7.1.3"), value)


def extension(content):
    return tag('Extension Critical="true"', content)


def only_for(use):
    uri = tag('URI xml:lang="en"', f"{BASE}/TrustedList/SvcInfoExt/{use}")
    return extension(tag("AdditionalServiceInformation", uri))


def usage(name, value="true"):
    return tag("q:KeyUsage", tag(f'q:KeyUsageBit name="{name}"', value))


def policy(oid):
    return tag("q:PolicySet", tag("q:PolicyIdentifier", tag("a:Identifier", oid)))


def qualifiers(*names, criteria=None, combine="all"):
    listed = tag("q:Qualifiers", *(f'<q:Qualifier uri="{BASE}/TrustedList/SvcInfoExt/{name}"/>' for name in names))
    rule = tag(f'q:CriteriaList assert="{combine}"', criteria or usage("digitalSignature"))
    return extension(tag("q:Qualifications", tag("q:QualificationElement", listed, rule)))


def service(who, *extensions, kind="CA/QC", statuses=(("granted", -1000),)):
    """`statuses` has the newest first. As in real lists, the history names no certificate."""

    def entry(element, certificate, status, day):
        return tag(
            element,
            tag("ServiceTypeIdentifier", f"{BASE}/Svctype/{kind}"),
            named("ServiceName", "Service"),
            certificate,
            tag("ServiceStatus", f"{BASE}/TrustedList/Svcstatus/{status}"),
            tag("StatusStartingTime", time(day)),
            tag("ServiceInformationExtensions", *extensions) if extensions else "",
        )

    history = [entry("ServiceHistoryInstance", tag("ServiceDigitalIdentity"), *earlier) for earlier in statuses[1:]]
    current = entry("ServiceInformation", identity(who), *statuses[0])
    return tag("TSPService", current, tag("ServiceHistory", *history) if history else "")


def provider(name, *services):
    return tag("TrustServiceProvider", tag("TSPInformation", named("TSPName", name)), tag("TSPServices", *services))


def pointer(country, url, signer):
    facts = tag("SchemeTerritory", country), tag("x:MimeType", "application/vnd.etsi.tsl+xml")
    return tag(
        "OtherTSLPointer",
        tag("ServiceDigitalIdentities", identity(signer)),
        tag("TSLLocation", url),
        tag("AdditionalInformation", *(tag("OtherInformation", fact) for fact in facts)),
    )


def trusted_list(country, signer, *providers, pointers=(), pivots=(), number=1, issued=-10, due=100):
    scheme = tag(
        "SchemeInformation",
        tag("TSLSequenceNumber", number),
        tag("SchemeInformationURI", *(tag('URI xml:lang="en"', url) for url in (*pivots, "urn:notice"))),
        tag("SchemeTerritory", country),
        tag("PointersToOtherTSL", *pointers) if pointers else "",
        tag("ListIssueDateTime", time(issued)),
        tag("NextUpdate", "" if due is None else tag("dateTime", time(due))),
    )
    body = tag("TrustServiceProviderList", *providers) if providers else ""
    root = etree.fromstring(tag(f"TrustServiceStatusList {NAMESPACES}", scheme, body))
    signing = XAdESSigner(signature_algorithm="ecdsa-sha256")
    return etree.tostring(signing.sign(root, key=signer.key, cert=[signer.certificate]))


@contextmanager
def serving(files):
    """Gives the address under which `files`, a dictionary that may change, is served."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            data = files.get(self.path[1:])
            self.send_response(200 if data else 404)
            self.end_headers()
            self.wfile.write(data or b"")

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()
