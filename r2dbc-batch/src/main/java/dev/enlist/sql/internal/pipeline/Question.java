package dev.enlist.sql.internal.pipeline;

import dev.enlist.tx.spi.wire.Command;
import dev.enlist.tx.spi.wire.Wire;
import io.r2dbc.spi.Connection;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.reactivestreams.Publisher;
import reactor.core.publisher.Mono;
import reactor.core.publisher.MonoSink;

/**
 * One of Enlist's own queries that gives one text, and is asked so often that it has to stay prepared. It goes in a flight
 * of its own, while {@link Preflight} holds another back.
 */
final class Question extends Command {

    private final String sql;
    private final MonoSink<String> sink;
    private @Nullable String answer;

    private Question(String sql, MonoSink<String> sink) {
        this.sql = sql;
        this.sink = sink;
    }

    static Mono<String> ask(Wire wire, String sql) {
        return Mono.create(sink -> {
            Question question = new Question(sql, sink);
            wire.send(List.of(question), (succeeded, failure) -> question.finish(failure));
        });
    }

    void heard(String text) {
        answer = text;
    }

    @Override
    public String sql() {
        return sql;
    }

    @Override
    public Publisher<Void> runOn(Connection connection) {
        throw new IllegalStateException("A question is sent only on the pipelined wire.");
    }

    @Override
    public void finish(@Nullable Throwable failure) {
        if (failure != null) {
            sink.error(failure);
        } else {
            sink.success(answer);
        }
    }
}
