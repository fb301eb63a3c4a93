package dev.enlist.sql.internal.driver;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.util.ReferenceCountUtil;
import io.r2dbc.postgresql.client.Client;
import io.r2dbc.postgresql.message.backend.BackendMessage;
import io.r2dbc.postgresql.message.backend.CommandComplete;
import io.r2dbc.postgresql.message.backend.CopyInResponse;
import io.r2dbc.postgresql.message.backend.ErrorResponse;
import io.r2dbc.postgresql.message.backend.ReadyForQuery;
import io.r2dbc.postgresql.message.frontend.CopyDone;
import io.r2dbc.postgresql.message.frontend.CopyFail;
import io.r2dbc.postgresql.message.frontend.FrontendMessage;
import io.r2dbc.postgresql.message.frontend.Query;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import org.reactivestreams.Publisher;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.publisher.Sinks;

/**
 * One {@code COPY ... FROM STDIN} on the driver's client. The driver's own {@code copyIn} reads its source to the end
 * even after the server has refused the data, and sends the source's error message to the server's log.
 */
final class CopyExchange {

    @SuppressWarnings("ArrayRecordComponent") // Never compared.
    private record Data(byte[] bytes) implements FrontendMessage {

        @Override
        public Publisher<ByteBuf> encode(ByteBufAllocator allocator) {
            return Mono.fromSupplier(() -> allocator
                    .ioBuffer(bytes.length + 5)
                    .writeByte('d')
                    .writeInt(bytes.length + 4)
                    .writeBytes(bytes));
        }

        @Override
        public String toString() {
            return "CopyData{" + bytes.length + " bytes}";
        }
    }

    private final Sinks.Empty<Void> begun = Sinks.empty();
    private final Sinks.Empty<Void> over = Sinks.empty();
    private volatile @Nullable Throwable sourceFailure;
    private @Nullable ErrorResponse refusal;
    private long count;

    /**
     * Runs the statement, and subscribes to the data once the server asks for it.
     *
     * @param stop ends the load with the error that it gives
     */
    Mono<Long> run(Client client, String sql, Flux<byte[]> data, Mono<Void> stop) {
        Flux<FrontendMessage> messages = begun.asMono()
                .thenMany(data.takeUntilOther(stop))
                .<FrontendMessage>map(Data::new)
                .concatWithValues(CopyDone.INSTANCE)
                .onErrorResume(failure -> {
                    sourceFailure = failure;
                    return Mono.just(new CopyFail("The client has stopped the load."));
                })
                .takeUntilOther(over.asMono())
                .startWith(new Query(sql));
        return client.exchange(ReadyForQuery.class::isInstance, messages)
                .doOnNext(this::hear)
                .doOnTerminate(over::tryEmitEmpty)
                .then(Mono.defer(() -> outcome(sql)));
    }

    private void hear(BackendMessage message) {
        if (message instanceof CopyInResponse) {
            var unused = begun.tryEmitEmpty();
        } else if (message instanceof ErrorResponse error) {
            refusal = refusal != null ? refusal : error;
            var unused = over.tryEmitEmpty();
        } else if (message instanceof CommandComplete complete) {
            count = Objects.requireNonNullElse(complete.getRows(), 0L);
        }
        ReferenceCountUtil.release(message);
    }

    private Mono<Long> outcome(String sql) {
        Throwable failure =
                sourceFailure != null || refusal == null ? sourceFailure : DriverInternals.exception(refusal, sql);
        return failure == null ? Mono.just(count) : Mono.error(failure);
    }
}
