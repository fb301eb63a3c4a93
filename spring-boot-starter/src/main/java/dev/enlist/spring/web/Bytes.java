package dev.enlist.spring.web;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.function.Supplier;
import org.reactivestreams.Publisher;
import org.springframework.core.io.buffer.DataBuffer;
import org.springframework.core.io.buffer.DataBufferFactory;
import org.springframework.core.io.buffer.DataBufferUtils;
import org.springframework.core.io.buffer.DefaultDataBufferFactory;
import org.springframework.util.FastByteArrayOutputStream;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/**
 * Moves bodies to the heap as they arrive. Every pooled buffer is released here, so nothing that is held needs
 * releasing, however the request ends.
 */
final class Bytes {

    static final DataBufferFactory HEAP = DefaultDataBufferFactory.sharedInstance;

    private Bytes() {}

    static Flux<byte[]> of(Publisher<? extends DataBuffer> buffers) {
        return Flux.from(buffers).map(Bytes::take).doOnDiscard(DataBuffer.class, DataBufferUtils::release);
    }

    static Mono<byte[]> join(Flux<byte[]> chunks, int limit, Supplier<RuntimeException> tooLarge) {
        return chunks.collect(FastByteArrayOutputStream::new, (all, chunk) -> {
                    if (chunk.length > limit - all.size()) {
                        throw tooLarge.get();
                    }
                    append(all, chunk);
                })
                .map(FastByteArrayOutputStream::toByteArrayUnsafe);
    }

    private static void append(FastByteArrayOutputStream all, byte[] chunk) {
        try {
            all.write(chunk);
        } catch (IOException closed) {
            throw new UncheckedIOException(closed);
        }
    }

    private static byte[] take(DataBuffer buffer) {
        try {
            byte[] bytes = new byte[buffer.readableByteCount()];
            buffer.read(bytes);
            return bytes;
        } finally {
            DataBufferUtils.release(buffer);
        }
    }
}
