package dev.enlist.jmh.harness;

import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.Base64;
import java.util.zip.DataFormatException;
import org.HdrHistogram.Histogram;

/**
 * What one contender did in one round.
 *
 * @param bytes allocated for each operation
 * @param cpuMicros that its JVM took for each operation; the rest is the server's, or idle
 * @param compiledMillis the JIT's work in that JVM since its last timing
 * @param latencies in nanoseconds
 */
public record Sample(double perSecond, double bytes, double cpuMicros, long compiledMillis, Histogram latencies) {

    String toLine() {
        ByteBuffer packed = ByteBuffer.allocate(latencies.getNeededByteBufferCapacity());
        int length = latencies.encodeIntoCompressedByteBuffer(packed);
        return perSecond + " " + bytes + " " + cpuMicros + " " + compiledMillis + " "
                + Base64.getEncoder().encodeToString(Arrays.copyOf(packed.array(), length));
    }

    static Sample parse(String line) {
        String[] words = line.split(" ", -1);
        try {
            return new Sample(
                    Double.parseDouble(words[0]),
                    Double.parseDouble(words[1]),
                    Double.parseDouble(words[2]),
                    Long.parseLong(words[3]),
                    Histogram.decodeFromCompressedByteBuffer(
                            ByteBuffer.wrap(Base64.getDecoder().decode(words[4])), 0));
        } catch (DataFormatException garbled) {
            throw new IllegalStateException(garbled);
        }
    }
}
