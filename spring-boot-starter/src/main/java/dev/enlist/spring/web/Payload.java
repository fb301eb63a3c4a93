package dev.enlist.spring.web;

import java.net.URI;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;
import org.springframework.http.HttpHeaders;
import org.springframework.http.InvalidMediaTypeException;
import org.springframework.http.MediaType;
import org.springframework.http.codec.multipart.Part;
import org.springframework.http.server.reactive.ServerHttpRequest;
import org.springframework.web.server.ServerWebExchange;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/**
 * Hashes what a repeat must have in common with the first request: its method, path, query and body. Stored fingerprints
 * depend on this hash, so a change to it would have repeats refused.
 */
final class Payload {

    private Payload() {}

    static Mono<String> hash(ServerWebExchange exchange, RecordedBody body) {
        ServerHttpRequest request = exchange.getRequest();
        URI uri = request.getURI();
        Digest digest = new Digest()
                .add(request.getMethod().name())
                .add(uri.getRawPath())
                .add(uri.getRawQuery());
        HttpHeaders headers = request.getHeaders();
        if (!body.isEmpty() || headers.getContentLength() == 0) {
            addBytes(digest, body.view(), boundary(headers));
        } else if (RecordedBody.isForm(request)) {
            return addParsed(digest, exchange, body.limit()).then(Mono.fromSupplier(digest::hex));
        } else if (headers.getContentLength() > 0) {
            return Mono.error(new IllegalStateException("A filter has used up the body of a request on one of"
                    + " enlist.web.idempotent-paths, so a repeat cannot be told from a different request. Have that"
                    + " filter pass on a request whose body can be read again."));
        } else {
            addBytes(digest, body.view(), null);
        }
        return Mono.just(digest.hex());
    }

    /** Leaves out the boundaries of a multipart body, as a client picks a new one each time that it sends the body. */
    private static void addBytes(Digest digest, ByteBuffer body, @Nullable String boundary) {
        digest.add(boundary == null ? "whole" : "parts");
        int from = 0;
        if (boundary != null) {
            ByteBuffer first = ByteBuffer.wrap(("--" + boundary).getBytes(StandardCharsets.ISO_8859_1));
            ByteBuffer later = ByteBuffer.wrap(("\r\n--" + boundary).getBytes(StandardCharsets.ISO_8859_1));
            for (int at = 0; at < body.limit(); at++) {
                ByteBuffer delimiter = at == 0 ? first : later;
                if (at >= from && startsAt(body, at, delimiter)) {
                    digest.add(body.slice(from, at - from));
                    from = at + delimiter.limit();
                }
            }
        }
        digest.add(body.slice(from, body.limit() - from));
    }

    private static boolean startsAt(ByteBuffer body, int at, ByteBuffer start) {
        return body.get(at) == start.get(0)
                && start.limit() <= body.limit() - at
                && body.slice(at, start.limit()).equals(start);
    }

    private static @Nullable String boundary(HttpHeaders headers) {
        MediaType type;
        try {
            type = headers.getContentType();
        } catch (InvalidMediaTypeException unreadable) {
            return null;
        }
        String boundary = type != null && type.getType().equals("multipart") ? type.getParameter("boundary") : null;
        return boundary != null && boundary.length() > 2 && boundary.startsWith("\"") && boundary.endsWith("\"")
                ? boundary.substring(1, boundary.length() - 1)
                : boundary;
    }

    /** An earlier filter that parsed the form has left no body, but the exchange has kept the result. */
    private static Mono<Void> addParsed(Digest digest, ServerWebExchange exchange, int limit) {
        digest.add("parsed");
        Mono<?> fields = exchange.getFormData().doOnNext(form -> addAll(digest, form));
        Flux<?> parts = exchange.getMultipartData()
                .flatMapIterable(form -> new TreeMap<>(form).values())
                .concatMapIterable(sameName -> sameName)
                .concatMap(part -> addPart(digest, part, limit));
        return fields.thenMany(parts).then();
    }

    private static Mono<?> addPart(Digest digest, Part part, int limit) {
        Map<String, List<String>> headers = new TreeMap<>();
        part.headers().forEach((name, values) -> headers.put(name.toLowerCase(Locale.ROOT), values));
        return Bytes.join(Bytes.of(part.content()), limit, () -> LimitExceededException.ofRequest(limit))
                .doOnNext(content -> addAll(digest, headers).add(ByteBuffer.wrap(content)));
    }

    private static Digest addAll(Digest digest, Map<String, List<String>> fields) {
        digest.add(fields.size());
        new TreeMap<>(fields).forEach((name, values) -> {
            digest.add(name).add(values.size());
            values.forEach(digest::add);
        });
        return digest;
    }
}
