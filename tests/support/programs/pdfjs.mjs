// pdf.js as a viewer and an editor. Each line of standard input is a request in JSON, and gets a line in reply.
import { readFileSync, writeFileSync } from "node:fs";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";

console.log = console.warn = () => {};
const pdfjs = await import("pdfjs-dist/legacy/build/pdf.mjs");
const home = fileURLToPath(new URL("node_modules/pdfjs-dist/", import.meta.url));
const EDITOR = "pdfjs_internal_editor_0";

// Node's canvas throws for a zero byte in text and for dashes of no length. Browsers go on.
function asInBrowsers(context) {
  const { fillText, measureText, setLineDash } = context;
  return Object.assign(context, {
    fillText: (text, ...place) => fillText.call(context, text.replaceAll("\0", " "), ...place),
    measureText: (text) => measureText.call(context, text.replaceAll("\0", " ")),
    setLineDash: (dashes) => setLineDash.call(context, dashes.some((length) => length > 0) ? dashes : []),
  });
}

async function widgets(pdf) {
  const found = [];
  for (let number = 1; number <= pdf.numPages; number++) {
    found.push(...(await (await pdf.getPage(number)).getAnnotations()).filter((one) => one.fieldName));
  }
  return found;
}

async function save(pdf, output, id, value) {
  pdf.annotationStorage.setValue(id, value);
  writeFileSync(output, await pdf.saveDocument());
}

const COMMENTS = {
  text: (rect) => ({ annotationType: pdfjs.AnnotationEditorType.FREETEXT, fontSize: 10, value: "Please check" }),
  ink: ([x, y, right, top]) => ({
    annotationType: pdfjs.AnnotationEditorType.INK,
    thickness: 2,
    opacity: 1,
    paths: { lines: [[NaN, NaN, NaN, NaN, x, y, NaN, NaN, NaN, NaN, right, top]], points: [[x, y, right, top]] },
  }),
  tagged: (rect) => ({ ...COMMENTS.text(rect), accessibilityData: { type: "Figure", alt: "A remark" } }),
};

const ACTIONS = {
  async draw(pdf, { output, scale }) {
    for (let number = 1; number <= pdf.numPages; number++) {
      const page = await pdf.getPage(number);
      const viewport = page.getViewport({ scale });
      const { canvas, context } = pdf.canvasFactory.create(viewport.width, viewport.height);
      asInBrowsers(context);
      await page.render({ canvas, viewport, annotationMode: pdfjs.AnnotationMode.ENABLE }).promise;
      writeFileSync(`${output}-${number}.png`, canvas.toBuffer("image/png"));
    }
    const isUnchosen = (one) => one.radioButton && one.buttonValue !== one.fieldValue;
    return (await widgets(pdf)).map((one) => [one.fieldName, isUnchosen(one) ? "Off" : String(one.fieldValue ?? "")]);
  },
  async fill(pdf, { output, name, value }) {
    await save(pdf, output, (await widgets(pdf)).find((one) => one.fieldName === name).id, { value });
  },
  async comment(pdf, { output, kind, rect }) {
    await save(pdf, output, EDITOR, { color: [0, 0, 200], pageIndex: 0, rect, rotation: 0, ...COMMENTS[kind](rect) });
  },
};

for await (const line of createInterface({ input: process.stdin })) {
  const request = JSON.parse(line);
  const task = pdfjs.getDocument({
    data: new Uint8Array(readFileSync(request.input)),
    standardFontDataUrl: `${home}standard_fonts/`,
    cMapUrl: `${home}cmaps/`,
    verbosity: 0,
  });
  const reply = await task.promise
    .then((pdf) => ACTIONS[request.action](pdf, request))
    .then((result) => ({ result: result ?? null }), (error) => ({ error: String(error) }));
  await task.destroy();
  process.stdout.write(JSON.stringify(reply) + "\n");
}
