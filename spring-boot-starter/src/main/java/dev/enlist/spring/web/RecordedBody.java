package dev.enlist.spring.web;

import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.Locale;
import java.util.Objects;
import org.springframework.core.io.buffer.DataBuffer;
import org.springframework.http.HttpHeaders;
import org.springframework.http.MediaType;
import org.springframework.http.server.reactive.ServerHttpRequest;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** A request's body, read to its end before the transaction starts, so that every attempt can read it again. */
final class RecordedBody {

    /** Decoders apply their own limits by the buffer, so they get buffers of the size that a server gives. */
    private static final int SLICE = 8192;

    private final byte[] bytes;
    private final int limit;

    private RecordedBody(byte[] bytes, int limit) {
        this.bytes = bytes;
        this.limit = limit;
    }

    static Mono<RecordedBody> read(ServerHttpRequest request, int limit) {
        if (request.getHeaders().getContentLength() > limit) {
            return Mono.error(LimitExceededException.ofRequest(limit));
        }
        // A server may refuse a second reader, where an earlier filter has parsed the form.
        Flux<byte[]> chunks = Bytes.of(request.getBody())
                .switchOnFirst((first, all) ->
                        first.getThrowable() instanceof IllegalStateException && isForm(request) ? Flux.empty() : all);
        return Bytes.join(chunks, limit, () -> LimitExceededException.ofRequest(limit))
                .map(bytes -> new RecordedBody(bytes, limit));
    }

    static boolean isForm(ServerHttpRequest request) {
        String type = Objects.requireNonNullElse(request.getHeaders().getFirst(HttpHeaders.CONTENT_TYPE), "")
                .toLowerCase(Locale.ROOT);
        return type.startsWith("multipart/") || type.startsWith(MediaType.APPLICATION_FORM_URLENCODED_VALUE);
    }

    boolean isEmpty() {
        return bytes.length == 0;
    }

    int limit() {
        return limit;
    }

    ByteBuffer view() {
        return ByteBuffer.wrap(bytes).asReadOnlyBuffer();
    }

    /** Gives copies, as a reader may write to its buffers. */
    Flux<DataBuffer> replay() {
        return Flux.range(0, (bytes.length + SLICE - 1) / SLICE)
                .map(index -> Bytes.HEAP.wrap(
                        Arrays.copyOfRange(bytes, index * SLICE, Math.min(bytes.length, (index + 1) * SLICE))));
    }
}
