import java.io.*;
import org.apache.pdfbox.pdmodel.fdf.FDFDocument;

/** PDFBox reads an XFDF file, and saves what it understood as FDF. */
public class Xfdf {
    public static void main(String[] paths) throws IOException {
        try (FDFDocument comments = FDFDocument.loadXFDF(new File(paths[0]))) {
            comments.save(paths[1]);
        }
    }
}
