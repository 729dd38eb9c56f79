import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;

/** Keeps 40 MB of direct buffers, in a method that is called often enough to be compiled. */
public class Frames {
    static final List<ByteBuffer> kept = new ArrayList<>();

    static void remember(int size) {
        kept.add(ByteBuffer.allocateDirect(size));
    }

    public static void main(String[] arguments) {
        for (int i = 0; i < 20_000; i++)
            remember(2000);
        System.out.println(ProcessHandle.current().pid());
    }
}
