// For `mutool run`: prints the name and the value of each widget, as JSON.
var pdf = new PDFDocument(scriptArgs[0]);
var found = [];
for (var number = 0; number < pdf.countPages(); number++) {
  pdf.loadPage(number).getWidgets().forEach(function (widget) {
    found.push([widget.getLabel(), widget.getValue()]);
  });
}
print(JSON.stringify(found));
