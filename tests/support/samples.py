"""Sample input that several tests share."""

EVERY_TYPE = """
[[field]]
name = "buyer.notes"
box = [72, 640, 272, 700]
label = "Notes"
multiline = true
required = true
default = "None"
background = "#ffe"
border = "#123456"
border_style = "dashed"
border_width = 2

[[field]]
name = "buyer.code"
type = "Text"
box = [72, 600, 272, 624]
comb = true
max_length = 6
align = "right"
read_only = true

[[field]]
name = "terms"
type = "checkbox"
box = [72, 570, 86, 584]
value = "Agreed"
default = true

[[field]]
name = "size"
type = "radio"
buttons = [{ value = "Klein", box = [72, 540, 86, 554] }, { value = "Groß", box = [100, 540, 114, 554], page = 2 }]
default = "Groß"

[[field]]
name = "country"
type = "choice"
box = [72, 500, 272, 524]
options = [["DE", "Germany"], "France"]
editable = true

[[field]]
name = "extras"
type = "choice"
box = [72, 420, 272, 480]
options = ["a", "b", "c"]
multi_select = true
default = ["c", "a"]

[[signature]]
name = "parties.buyer"
label = "Buyer"
page = -1
box = [72, 100, 272, 160]
lock = { exclude = ["terms"], permission = "form-filling" }
require = { digests = ["SHA-384"], timestamp = true, certify = false }
prefer.reasons = []
prefer.certificate = { subject_dn = { O = "Acme" }, key_usage = [["!keyAgreement"], ["nonRepudiation"]] }
"""

XFDF = (
    '<xfdf xmlns="http://ns.adobe.com/xfdf/"><fields><field name="price"><value>1,50</value></field>'
    '<field name="party"><field name="town"><value>Köln</value></field></field></fields></xfdf>'
)
