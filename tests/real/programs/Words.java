import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.TreeMap;
import java.util.stream.Collectors;
import java.util.stream.IntStream;

/** Threads, the JIT, faults that the JVM handles itself, a child process and direct buffers. */
public class Words {
    static int recurse(int depth) {
        return recurse(depth + 1) + 1;
    }

    public static void main(String[] arguments) throws Exception {
        List<ByteBuffer> buffers = new ArrayList<>();
        for (int i = 0; i < 40; i++)
            buffers.add(ByteBuffer.allocateDirect(1_000_000));
        var counts = IntStream.range(0, 2_000_000).parallel()
            .mapToObj(i -> Integer.toString(i * 31 % 1009, 36))
            .collect(Collectors.groupingBy(word -> word, TreeMap::new, Collectors.counting()));
        System.out.println(counts.hashCode());
        try {
            recurse(0);
        } catch (StackOverflowError error) {
            System.out.println("overflow");
        }
        Process child = new ProcessBuilder("echo", "child").start();
        System.out.print(new String(child.getInputStream().readAllBytes()));
        System.out.println(child.waitFor() + " " + buffers.size());
    }
}
