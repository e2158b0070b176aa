import java.nio.ByteBuffer;
import java.util.Random;
import java.util.stream.IntStream;
import java.util.zip.Deflater;

/** Direct buffers and zlib's state come from malloc, and the collector's thread frees them. */
public class Buffers {
    static long compressedSize(int seed) {
        Random random = new Random(seed);
        ByteBuffer plain = ByteBuffer.allocateDirect(1 << (6 + seed % 14));
        while (plain.hasRemaining()) {
            plain.put((byte) random.nextInt(4));
        }
        Deflater deflater = new Deflater(Deflater.BEST_SPEED);
        deflater.setInput(plain.flip());
        deflater.finish();
        return deflater.deflate(ByteBuffer.allocateDirect(plain.capacity() + 64));
    }

    public static void main(String[] arguments) throws Exception {
        for (int round = 0; round < Integer.parseInt(arguments[0]); round++) {
            System.out.println(IntStream.range(0, 140).parallel().mapToLong(Buffers::compressedSize).sum());
            System.gc();
            System.out.println(new ProcessBuilder("true").start().waitFor());
        }
    }
}
