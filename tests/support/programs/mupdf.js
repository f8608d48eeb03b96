// For `mutool run`: prints the name and the value of each widget, as JSON.
var pdf = new PDFDocument(scriptArgs[0]);

function get(node, key) {
  return node && node.isDictionary() ? node.get(key) : null;
}

// A widget tells only its label, so the name comes from its entry in Annots.
function fullName(node) {
  var titles = [];
  for (var depth = 0; node && depth < 100; depth++, node = get(node, "Parent")) {
    var title = get(node, "T");
    if (title && title.isString()) titles.unshift(title.asString());
  }
  return titles.join(".");
}

var found = [];
for (var number = 0; number < pdf.countPages(); number++) {
  var widgets = pdf.loadPage(number).getWidgets();
  var listed = get(pdf.findPage(number), "Annots");
  var names = [];
  for (var index = 0; listed && listed.isArray() && index < listed.length; index++) {
    var kind = get(listed.get(index), "Subtype");
    if (kind && kind.isName() && kind.asName() === "Widget") names.push(fullName(listed.get(index)));
  }
  widgets.forEach(function (widget, at) {
    found.push([names[at], widget.getValue()]);
  });
}
print(JSON.stringify(found));
