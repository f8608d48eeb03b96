import com.itextpdf.text.pdf.PdfReader;
import com.itextpdf.text.pdf.PdfStamper;
import com.itextpdf.text.pdf.XfaForm;
import java.io.FileOutputStream;

/** Takes a field, a value, and pairs of input and output. Prints the field's XFA data, then sets it in append mode. */
public class XfaFill {
    public static void main(String[] args) throws Exception {
        for (int at = 2; at < args.length; at += 2) {
            PdfStamper stamper = new PdfStamper(new PdfReader(args[at]), new FileOutputStream(args[at + 1]), '\0', true);
            System.out.println(XfaForm.getNodeText(stamper.getAcroFields().getXfa().findDatasetsNode(args[0])));
            stamper.getAcroFields().setField(args[0], args[1]);
            stamper.close();
        }
    }
}
