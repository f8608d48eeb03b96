import java.io.*;
import java.nio.charset.StandardCharsets;
import java.security.*;
import java.security.cert.X509Certificate;
import java.util.*;
import org.apache.pdfbox.cos.*;
import org.apache.pdfbox.pdmodel.*;
import org.apache.pdfbox.pdmodel.common.PDRectangle;
import org.apache.pdfbox.pdmodel.interactive.annotation.*;
import org.apache.pdfbox.pdmodel.interactive.digitalsignature.PDSignature;
import org.apache.pdfbox.pdmodel.interactive.form.*;
import org.bouncycastle.cert.jcajce.JcaCertStore;
import org.bouncycastle.cms.*;
import org.bouncycastle.cms.jcajce.JcaSimpleSignerInfoGeneratorBuilder;

/** PDFBox as an editor. Each line of standard input has an action, the input, the output and arguments, by tabs. */
public class Pdfbox {
    public static void main(String[] unused) throws IOException {
        BufferedReader requests = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
        for (String line; (line = requests.readLine()) != null; ) {
            String[] words = line.split("\t");
            try (PDDocument pdf = PDDocument.load(new File(words[1])); OutputStream out = new FileOutputStream(words[2])) {
                switch (words[0]) {
                    case "fill" -> fill(pdf, words[3], words[4]);
                    case "comment" -> comment(pdf, words[4]);
                    case "sign" -> sign(pdf, words[3], words[4]);
                    default -> throw new IllegalArgumentException(words[0]);
                }
                pdf.saveIncremental(out);
            } catch (Exception error) {
                System.out.println("{\"error\": \"" + error.toString().replaceAll("[^\\w .:]", " ") + "\"}");
                continue;
            }
            System.out.println("{\"result\": null}");
        }
    }

    /** PDFBox writes only what is marked, along a marked path from the catalog. */
    static void mark(COSBase value, int depth) {
        if (value instanceof COSObject reference) value = reference.getObject();
        if (value instanceof COSUpdateInfo changed) changed.setNeedToBeUpdated(true);
        if (depth > 0 && value instanceof COSDictionary dictionary) {
            for (COSBase member : dictionary.getValues()) mark(member, depth - 1);
        }
    }

    static void fill(PDDocument pdf, String name, String value) throws IOException {
        PDAcroForm form = pdf.getDocumentCatalog().getAcroForm(null);
        PDField field = form.getField(name);
        if (field instanceof PDCheckBox box) box.check(); else field.setValue(value);
        mark(pdf.getDocumentCatalog().getCOSObject(), 0);
        mark(form.getCOSObject(), 1);
        for (PDField node = field; node != null; node = node.getParent()) mark(node.getCOSObject(), 1);
        for (PDAnnotationWidget widget : field.getWidgets()) {
            mark(widget.getCOSObject(), 0);
            mark(widget.getCOSObject().getItem(COSName.AP), 2);
        }
    }

    static void comment(PDDocument pdf, String rect) throws IOException {
        double[] edges = Arrays.stream(rect.replaceAll("[\\[\\] ]", "").split(",")).mapToDouble(Double::valueOf).toArray();
        PDAnnotationText note = new PDAnnotationText();
        note.setRectangle(new PDRectangle((float) edges[0], (float) edges[1], 20, 20));
        note.setContents("Please check");
        note.constructAppearances(pdf);
        PDPage page = pdf.getPage(0);
        page.getAnnotations().add(note);
        mark(pdf.getDocumentCatalog().getCOSObject(), 0);
        for (COSDictionary node = page.getCOSObject(); node != null; node = node.getCOSDictionary(COSName.PARENT)) mark(node, 0);
        mark(page.getCOSObject().getItem(COSName.ANNOTS), 0);
    }

    static void sign(PDDocument pdf, String name, String keyStore) throws Exception {
        char[] password = "test".toCharArray();
        KeyStore store = KeyStore.getInstance(new File(keyStore), password);
        String alias = store.aliases().nextElement();
        PDSignature signature = new PDSignature();
        signature.setFilter(PDSignature.FILTER_ADOBE_PPKLITE);
        signature.setSubFilter(PDSignature.SUBFILTER_ADBE_PKCS7_DETACHED);
        signature.setSignDate(Calendar.getInstance());
        if (pdf.getDocumentCatalog().getAcroForm(null).getField(name) instanceof PDSignatureField field) {
            field.getCOSObject().setItem(COSName.V, signature);
        }
        CMSSignedDataGenerator generator = new CMSSignedDataGenerator();
        generator.addCertificates(new JcaCertStore(Arrays.asList(store.getCertificateChain(alias))));
        generator.addSignerInfoGenerator(new JcaSimpleSignerInfoGeneratorBuilder().build(
            "SHA256withRSA", (PrivateKey) store.getKey(alias, password), (X509Certificate) store.getCertificate(alias)));
        pdf.addSignature(signature, content -> {
            try {
                return generator.generate(new CMSProcessableByteArray(content.readAllBytes())).getEncoded();
            } catch (CMSException error) {
                throw new IOException(error);
            }
        });
    }
}
