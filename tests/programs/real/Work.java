import java.util.HashMap;
import java.util.zip.Deflater;

/** Allocates on the Java heap and the native one, and lets the JVM handle null-pointer faults. */
public class Work {
    public static void main(String[] arguments) {
        HashMap<Integer, String> map = new HashMap<>();
        int missing = 0;
        for (int index = 0; index < 200000; index++) {
            map.put(index % 5000, "value " + index);
            try {
                map.get(index % 50000 == 0 ? -1 : 0).length();
            } catch (NullPointerException expected) {
                missing++;
            }
        }
        Deflater deflater = new Deflater();
        deflater.setInput(map.toString().getBytes());
        deflater.finish();
        System.out.println(missing + " " + deflater.deflate(new byte[1 << 20]));
        deflater.end();
    }
}
