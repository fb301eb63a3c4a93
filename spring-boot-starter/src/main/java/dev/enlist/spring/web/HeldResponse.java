package dev.enlist.spring.web;

import java.nio.channels.AsynchronousFileChannel;
import java.nio.file.Path;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.Function;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.reactivestreams.Publisher;
import org.springframework.core.io.buffer.DataBuffer;
import org.springframework.core.io.buffer.DataBufferFactory;
import org.springframework.core.io.buffer.DataBufferUtils;
import org.springframework.http.HttpHeaders;
import org.springframework.http.HttpMethod;
import org.springframework.http.HttpStatus;
import org.springframework.http.HttpStatusCode;
import org.springframework.http.ResponseCookie;
import org.springframework.http.ZeroCopyHttpOutputMessage;
import org.springframework.http.server.reactive.ServerHttpResponse;
import org.springframework.util.LinkedMultiValueMap;
import org.springframework.util.MultiValueMap;
import org.springframework.web.reactive.function.server.ServerResponse;
import org.springframework.web.server.ServerWebExchange;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.scheduler.Schedulers;

/** One attempt's response. Nothing that is written to it reaches the client until it is sent. */
final class HeldResponse implements ServerHttpResponse, ZeroCopyHttpOutputMessage {

    private static final int FILE_BUFFER = 64 * 1024;
    private static final Function<ServerHttpResponse, Mono<Void>> NO_BODY = ServerHttpResponse::setComplete;
    private static final byte[] NO_BYTES = {};

    private final ServerHttpResponse real;
    private final boolean head;
    private final RequestAttempt attempt;
    private final HeldHeaders headers;
    private final MultiValueMap<String, ResponseCookie> cookies = new LinkedMultiValueMap<>();
    private final List<Supplier<? extends Mono<Void>>> actions = new CopyOnWriteArrayList<>();

    private volatile @Nullable HttpStatusCode status;
    private volatile boolean committed;
    private volatile Function<ServerHttpResponse, Mono<Void>> body = NO_BODY;
    private volatile byte[] bytes = NO_BYTES;

    HeldResponse(ServerWebExchange outer, RequestAttempt attempt) {
        this.real = outer.getResponse();
        this.head = outer.getRequest().getMethod().equals(HttpMethod.HEAD);
        this.attempt = attempt;
        this.headers = new HeldHeaders(attempt::handlingException);
        reset();
    }

    static HttpStatusCode statusOf(ServerHttpResponse response) {
        return Objects.requireNonNullElse(response.getStatusCode(), HttpStatus.OK);
    }

    /** Goes back to what earlier filters had set. */
    void reset() {
        HttpHeaders cors = new HttpHeaders();
        HeldHeaders.copyCors(headers, cors);
        headers.clear();
        HeldHeaders.copy(real.getHeaders(), headers);
        HeldHeaders.copy(cors, headers);
        cookies.clear();
        cookies.addAll(real.getCookies());
        actions.clear();
        status = real.getStatusCode();
        committed = false;
        body = NO_BODY;
        bytes = NO_BYTES;
    }

    /** The body, unless it is a file or has been streamed. That of a request with an idempotency key is neither. */
    byte[] bytes() {
        return bytes;
    }

    /** Runs the actions that were to come before the response. They may still change its head. */
    Mono<Void> runActions() {
        return Flux.fromIterable(actions)
                .concatMap(Supplier::get)
                .onErrorStop()
                .doFirst(() -> committed = false)
                .then();
    }

    void copyHeadTo(ServerHttpResponse target) {
        target.setStatusCode(status);
        target.getHeaders().clear();
        HeldHeaders.copy(headers, target.getHeaders());
        target.getCookies().clear();
        target.getCookies().addAll(cookies);
    }

    Mono<Void> sendTo(ServerHttpResponse target) {
        copyHeadTo(target);
        return body.apply(target);
    }

    Mono<ServerResponse> toServerResponse() {
        return ServerResponse.status(statusOf(this))
                .headers(all -> HeldHeaders.copy(headers, all))
                .cookies(all -> all.addAll(cookies))
                .build((exchange, context) -> body.apply(exchange.getResponse()));
    }

    @Override
    public Mono<Void> writeWith(Publisher<? extends DataBuffer> buffers) {
        return write(Bytes.of(buffers), buffers instanceof Mono, false);
    }

    @Override
    public Mono<Void> writeAndFlushWith(Publisher<? extends Publisher<? extends DataBuffer>> groups) {
        // Such a body may never end, so WebFlux does not run it for HEAD either.
        return head
                ? setComplete()
                : write(Flux.from(groups).concatMap(Bytes::of).onErrorStop(), false, true);
    }

    @Override
    public Mono<Void> writeWith(Path file, long position, long count) {
        return attempt.keyed() != null
                ? writeWith(read(file, position, count, Bytes.HEAP))
                : Mono.fromRunnable(() -> hold(head ? NO_BODY : target -> send(file, position, count, target)));
    }

    @Override
    public Mono<Void> setComplete() {
        return Mono.fromRunnable(() -> hold(NO_BODY));
    }

    private Mono<Void> write(Flux<byte[]> chunks, boolean whole, boolean flushEach) {
        return Mono.defer(() -> {
                    if (isCommitted()) {
                        return chunks.take(1).then();
                    }
                    if (head || hasNoBody()) {
                        return measure(chunks);
                    }
                    if (!whole && attempt.mayStream()) {
                        return attempt.outlet().stream(chunks, flushEach).then(setComplete());
                    }
                    boolean stored = attempt.keyed() != null;
                    int limit = Math.min(
                            attempt.maxHeldBytes(), stored ? StoredResponse.MAX_BODY_BYTES : Integer.MAX_VALUE);
                    return Bytes.join(chunks, limit, () -> LimitExceededException.ofResponse(limit, stored))
                            .doOnNext(this::hold)
                            .then();
                })
                .doOnError(error -> headers.clearContentHeaders());
    }

    /** The body still runs, for its SQL, though none of it is sent. */
    private Mono<Void> measure(Flux<byte[]> chunks) {
        return chunks.reduce(0L, (length, chunk) -> length + chunk.length)
                .doOnNext(length -> {
                    if (!hasNoBody() && headers.getContentLength() < 0) {
                        headers.setContentLength(length);
                    }
                    hold(NO_BODY);
                })
                .then();
    }

    private boolean hasNoBody() {
        int code = statusOf(this).value();
        return code == 204 || code == 205 || code == 304;
    }

    void hold(byte[] whole) {
        if (!isCommitted()) {
            bytes = whole;
            hold(target -> target.writeWith(Mono.just(target.bufferFactory().wrap(whole))));
        }
    }

    private void hold(Function<ServerHttpResponse, Mono<Void>> writer) {
        if (!isCommitted()) {
            body = writer;
            committed = true;
        }
    }

    private static Mono<Void> send(Path file, long position, long count, ServerHttpResponse target) {
        if (target instanceof ZeroCopyHttpOutputMessage zeroCopy) {
            return zeroCopy.writeWith(file, position, count);
        }
        return target.writeWith(read(file, position, count, target.bufferFactory()));
    }

    private static Flux<DataBuffer> read(Path file, long position, long count, DataBufferFactory buffers) {
        Flux<DataBuffer> rest = DataBufferUtils.readAsynchronousFileChannel(
                () -> AsynchronousFileChannel.open(file), position, buffers, FILE_BUFFER);
        return DataBufferUtils.takeUntilByteCount(rest, count).subscribeOn(Schedulers.boundedElastic());
    }

    @Override
    public boolean setStatusCode(@Nullable HttpStatusCode code) {
        if (committed) {
            return false;
        }
        status = code;
        return true;
    }

    @Override
    public @Nullable HttpStatusCode getStatusCode() {
        return status;
    }

    @Override
    public HttpHeaders getHeaders() {
        return headers;
    }

    @Override
    public MultiValueMap<String, ResponseCookie> getCookies() {
        return cookies;
    }

    @Override
    public void addCookie(ResponseCookie cookie) {
        cookies.add(cookie.getName(), cookie);
    }

    @Override
    public DataBufferFactory bufferFactory() {
        return Bytes.HEAP;
    }

    @Override
    public void beforeCommit(Supplier<? extends Mono<Void>> action) {
        actions.add(action);
    }

    @Override
    public boolean isCommitted() {
        return committed || attempt.outlet().hasBegun();
    }
}
