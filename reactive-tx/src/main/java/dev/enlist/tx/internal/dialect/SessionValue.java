package dev.enlist.tx.internal.dialect;

import dev.enlist.tx.internal.support.TextQueries;
import dev.enlist.tx.spi.wire.Control;
import dev.enlist.tx.spi.wire.SessionRestore;
import io.r2dbc.spi.Connection;
import java.util.List;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;

/** A setting of the session that one transaction changes, and that is put back after it. */
final class SessionValue implements SessionRestore {

    private final String query;
    private final UnaryOperator<String> assignment;
    private volatile @Nullable String before;

    /**
     * Describes how to read and write the setting.
     *
     * @param query gives the present value as text
     * @param assignment the statement that sets a value, which is never a user's text
     */
    SessionValue(String query, UnaryOperator<String> assignment) {
        this.query = query;
        this.assignment = assignment;
    }

    Mono<Void> set(Connection connection, String value) {
        return TextQueries.value(connection, query)
                .single()
                .doOnNext(present -> before = present)
                .then(TextQueries.run(connection, assignment.apply(value)));
    }

    Control control(String value) {
        return new Control(
                        Control.Kind.OTHER,
                        assignment.apply(value),
                        List.of(),
                        connection -> set(connection, value),
                        Controls::unwatched)
                .with(this);
    }

    @Override
    public Mono<Void> afterTransaction(Connection connection) {
        String value = before;
        return value == null ? Mono.empty() : TextQueries.run(connection, assignment.apply(value));
    }
}
