package dev.enlist.sql.internal.copy;

import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import java.util.Iterator;
import java.util.Objects;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.publisher.SynchronousSink;

/** Cuts the data of one load into chunks of one size, and looks at its start for what spreadsheets put there. */
final class Chunks {

    /** The driver holds a few hundred chunks while the server is not reading. */
    private static final int BYTES = 32 * 1_024;

    /** A buffer up to this size is copied at once, so that its owner may reuse or release it when onNext returns. */
    private static final int COPIED_AT_ONCE = 4 << 20;

    private static final String BYTE_ORDER_MARK = "\u00EF\u00BB\u00BF";

    private final String sql;
    private ByteBuffer pending = ByteBuffer.allocate(BYTES);
    private volatile @Nullable String firstLine;

    Chunks(String sql) {
        this.sql = sql;
    }

    Flux<byte[]> of(Flux<ByteBuffer> data) {
        return data.<Iterable<byte[]>>handle(this::accept)
                .concatMapIterable(full -> full, 1)
                .concatWith(Mono.fromSupplier(
                        () -> pending.position() == 0 ? null : Arrays.copyOf(pending.array(), pending.position())))
                .map(chunk -> firstLine == null ? start(chunk) : chunk);
    }

    /** The first line, with one character for each byte; empty if there has been no data. */
    String firstLine() {
        return Objects.requireNonNullElse(firstLine, "");
    }

    private void accept(ByteBuffer given, SynchronousSink<Iterable<byte[]>> sink) {
        ByteBuffer rest = given.duplicate();
        if (rest.remaining() < pending.remaining()) {
            pending.put(rest);
            return;
        }
        Stream<byte[]> full = Stream.generate(() -> fill(rest)).takeWhile(chunk -> chunk.length > 0);
        sink.next(rest.remaining() <= COPIED_AT_ONCE ? full.toList() : once(full));
    }

    @SuppressWarnings("StreamToIterable") // Reactor iterates it once.
    private static Iterable<byte[]> once(Stream<byte[]> chunks) {
        Iterator<byte[]> iterator = chunks.iterator();
        return () -> iterator;
    }

    /** Moves bytes into the pending chunk. Returns that chunk if it is full, and otherwise no bytes. */
    private byte[] fill(ByteBuffer rest) {
        int length = Math.min(rest.remaining(), pending.remaining());
        rest.get(pending.array(), pending.position(), length);
        pending.position(pending.position() + length);
        if (pending.hasRemaining()) {
            return new byte[0];
        }
        byte[] full = pending.array();
        pending = ByteBuffer.allocate(BYTES);
        return full;
    }

    private byte[] start(byte[] chunk) {
        String text = new String(chunk, StandardCharsets.ISO_8859_1);
        int from = 0;
        while (text.startsWith(BYTE_ORDER_MARK, from)) {
            from += BYTE_ORDER_MARK.length();
        }
        String line = text.substring(from).lines().findFirst().orElse("");
        firstLine = line;
        CopyAdvice.checkStart(sql, line, from > 0);
        return Arrays.copyOfRange(chunk, from, chunk.length);
    }
}
