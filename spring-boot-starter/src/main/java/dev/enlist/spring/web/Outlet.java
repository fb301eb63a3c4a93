package dev.enlist.spring.web;

import dev.enlist.tx.TransactionException;
import java.util.Objects;
import java.util.function.Function;
import org.apache.commons.logging.Log;
import org.apache.commons.logging.LogFactory;
import org.jspecify.annotations.Nullable;
import org.springframework.core.io.buffer.DataBuffer;
import org.springframework.http.HttpHeaders;
import org.springframework.http.server.reactive.AbstractServerHttpResponse;
import org.springframework.http.server.reactive.ServerHttpResponse;
import org.springframework.http.server.reactive.ServerHttpResponseDecorator;
import org.springframework.util.ClassUtils;
import org.springframework.web.server.ServerWebExchange;
import reactor.core.publisher.Flux;
import reactor.core.publisher.FluxSink;
import reactor.core.publisher.Mono;
import reactor.core.publisher.Sinks;

/**
 * Carries a streamed body out of an attempt, as the items of the scope's {@code stream}. The scope then does the rest:
 * it stops retrying at the first item, and holds back the end of the body until it has committed.
 */
final class Outlet {

    private static final Log LOG = LogFactory.getLog(TransactionPerRequest.class);
    private static final boolean REACTOR_NETTY =
            ClassUtils.isPresent("reactor.netty.Connection", Outlet.class.getClassLoader());

    private volatile @Nullable FluxSink<Flux<byte[]>> bodies;
    private volatile boolean begun;
    private volatile boolean cutShort;
    private volatile boolean flushEach;

    /** Runs the work, and emits what it streams. */
    Flux<byte[]> around(Mono<Void> work) {
        return Flux.merge(
                Flux.<Flux<byte[]>>create(sink -> bodies = sink).concatMap(Function.identity()),
                work.then(Mono.fromRunnable(() -> Objects.requireNonNull(bodies).complete())));
    }

    /** Ends when the chunks have. Their error goes to the writer, whose exception handler may yet answer it. */
    Mono<Void> stream(Flux<byte[]> chunks, boolean flush) {
        return Mono.create(writer -> {
            Sinks.Empty<Void> cancelled = Sinks.empty();
            writer.onCancel(() -> {
                cutShort = begun;
                var unused = cancelled.tryEmitEmpty();
            });
            flushEach = flush;
            Objects.requireNonNull(bodies)
                    .next(chunks.doOnNext(chunk -> begun = true)
                            .doOnComplete(writer::success)
                            .doOnError(error -> {
                                cutShort = begun;
                                writer.error(error);
                            })
                            .onErrorComplete()
                            .takeUntilOther(cancelled.asMono())
                            .contextWrite(writer.contextView()));
        });
    }

    boolean hasBegun() {
        return begun;
    }

    /** Whether some of a body has gone and the rest never will, even if the handler has swallowed the reason. */
    boolean isCutShort() {
        return cutShort;
    }

    /** For an attempt that failed before the scope had passed anything on. */
    void reset() {
        begun = false;
        cutShort = false;
    }

    Mono<Void> send(Flux<byte[]> chunks, ServerWebExchange exchange) {
        ServerHttpResponse response = exchange.getResponse();
        // With a length, the last byte would complete the transfer before the commit.
        response.getHeaders().remove(HttpHeaders.CONTENT_LENGTH);
        Flux<DataBuffer> buffers =
                chunks.onErrorMap(error -> breakOff(exchange, error)).map(response.bufferFactory()::wrap);
        return flushEach ? response.writeAndFlushWith(buffers.map(Mono::just)) : response.writeWith(buffers);
    }

    /**
     * An error alone does not always break the transfer. If anything swallows it, the server ends the body as usual;
     * and WebFlux itself does, when a cause reads like a lost connection, even if that was the database's.
     */
    private static Throwable breakOff(ServerWebExchange exchange, Throwable error) {
        LOG.error(exchange.getLogPrefix() + "Breaking off a streamed response, as its transaction failed", error);
        ServerHttpResponse response = exchange.getResponse();
        while (response instanceof ServerHttpResponseDecorator decorator) {
            response = decorator.getDelegate();
        }
        if (REACTOR_NETTY && response instanceof AbstractServerHttpResponse server) {
            Netty.close(server.getNativeResponse());
        }
        return new TransactionException("A streamed response was broken off. The reason has been logged.");
    }

    /** Apart, as the application may run on another server. */
    private static final class Netty {

        static void close(Object nativeResponse) {
            if (nativeResponse instanceof reactor.netty.Connection connection) {
                var unused = connection.channel().flush().close();
            }
        }
    }
}
