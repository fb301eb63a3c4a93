package dev.enlist.sql.internal.infer;

import dev.enlist.sql.internal.driver.DriverSession;
import dev.enlist.sql.internal.driver.ExpectedTypes;
import io.r2dbc.postgresql.api.PostgresqlException;
import io.r2dbc.spi.R2dbcException;
import java.util.List;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;

/**
 * What the server says to a text with certain types.
 *
 * @param types of all its parameters; empty if it is refused
 */
record Answer(List<Integer> types, @Nullable R2dbcException refusal) {

    /** Its own error, but for one that running the text would also give. */
    static Mono<Answer> to(String sql, int[] types, DriverSession session) {
        return Mono.defer(() -> ExpectedTypes.describe(sql, types, session))
                .map(found -> new Answer(found, null))
                .onErrorResume(
                        R2dbcException.class,
                        error -> ExpectedTypes.blamesTheText(error)
                                ? Mono.just(new Answer(List.of(), error))
                                : Mono.error(error));
    }

    boolean parses() {
        return refusal == null;
    }

    /** Whether other types might be accepted. */
    boolean isMisfit() {
        return KnownTypes.isMisfit(refusal);
    }

    /** The marker, from 0, that the server could give no type or two; else -1. */
    int blamed() {
        return refusal == null ? -1 : ExpectedTypes.blamedMarker(refusal);
    }

    /** Whether a type is lacking, rather than wrong. A polymorphic argument's error is the one without a position. */
    boolean lacksAType() {
        return is("42P18")
                || is("42P08")
                || is("42725")
                || (is("42804") && position().isEmpty());
    }

    String message() {
        return refusal == null ? "" : position() + " " + refusal.getMessage();
    }

    private String position() {
        return refusal instanceof PostgresqlException server
                ? server.getErrorDetails().getPosition().orElse("")
                : "";
    }

    private boolean is(String state) {
        return refusal != null && state.equals(refusal.getSqlState());
    }
}
