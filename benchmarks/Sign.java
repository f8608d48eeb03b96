import com.itextpdf.text.pdf.PdfReader;
import com.itextpdf.text.pdf.PdfStamper;
import com.itextpdf.text.pdf.security.BouncyCastleDigest;
import com.itextpdf.text.pdf.security.MakeSignature;
import com.itextpdf.text.pdf.security.PrivateKeySignature;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.KeyStore;
import java.security.PrivateKey;
import java.util.Arrays;

/** Prints the median seconds that iText 5 takes, once warm, to append an invisible signature to each file. */
public class Sign {
    public static void main(String[] arguments) throws Exception {
        char[] password = arguments[1].toCharArray();
        KeyStore store = KeyStore.getInstance("PKCS12");
        store.load(new ByteArrayInputStream(Files.readAllBytes(Path.of(arguments[0]))), password);
        String alias = store.aliases().nextElement();
        var key = new PrivateKeySignature((PrivateKey) store.getKey(alias, password), "SHA-256", null);
        for (String name : Arrays.copyOfRange(arguments, 2, arguments.length)) {
            byte[] data = Files.readAllBytes(Path.of(name));
            double[] times = new double[21];
            long warmUntil = System.nanoTime() + 5_000_000_000L;
            for (int run = 0; run < times.length; ) {
                long start = System.nanoTime();
                var stamper = PdfStamper.createSignature(new PdfReader(data), new ByteArrayOutputStream(), '\0', null, true);
                MakeSignature.signDetached(stamper.getSignatureAppearance(), new BouncyCastleDigest(), key,
                    store.getCertificateChain(alias), null, null, null, 0, MakeSignature.CryptoStandard.CADES);
                if (start > warmUntil) {
                    times[run++] = (System.nanoTime() - start) / 1e9;
                }
            }
            Arrays.sort(times);
            System.out.println(times[times.length / 2]);
        }
    }
}
