package dev.enlist.spring.web;

import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.springframework.core.ResolvableType;
import org.springframework.http.MediaType;
import org.springframework.http.ReactiveHttpInputMessage;
import org.springframework.http.codec.HttpMessageReader;
import org.springframework.http.codec.ServerCodecConfigurer;
import org.springframework.http.codec.multipart.Part;
import org.springframework.http.server.reactive.ServerHttpRequest;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/**
 * Stands before the application's reader of a {@code Flux<Part>}, and tells the request's attempt of each part. Spring
 * leaves their files to the handler, which cannot know that it is about to be run again.
 */
final class PartReader implements HttpMessageReader<Part> {

    private static final ResolvableType PART = ResolvableType.forClass(Part.class);

    private final ServerCodecConfigurer codecs;

    PartReader(ServerCodecConfigurer codecs) {
        this.codecs = codecs;
    }

    @Override
    public List<MediaType> getReadableMediaTypes() {
        return List.of(MediaType.MULTIPART_FORM_DATA, MediaType.MULTIPART_MIXED, MediaType.MULTIPART_RELATED);
    }

    @Override
    public boolean canRead(ResolvableType type, @Nullable MediaType mediaType) {
        return type.toClass() == Part.class && next(mediaType).isPresent();
    }

    @Override
    public Flux<Part> read(ResolvableType type, ReactiveHttpInputMessage message, Map<String, Object> hints) {
        RequestAttempt attempt = message instanceof ServerHttpRequest request ? RequestAttempt.of(request) : null;
        Flux<Part> parts = next(message).read(type, message, hints).cast(Part.class);
        return attempt == null ? parts : parts.doOnNext(attempt.parts::add);
    }

    @Override
    public Mono<Part> readMono(ResolvableType type, ReactiveHttpInputMessage message, Map<String, Object> hints) {
        return next(message).readMono(type, message, hints).cast(Part.class);
    }

    private HttpMessageReader<?> next(ReactiveHttpInputMessage message) {
        return next(message.getHeaders().getContentType()).orElseThrow();
    }

    private Optional<HttpMessageReader<?>> next(@Nullable MediaType mediaType) {
        return codecs.getReaders().stream()
                .filter(reader -> reader != this && reader.canRead(PART, mediaType))
                .findFirst();
    }
}
