package dev.enlist.sql.internal.exec;

import dev.enlist.sql.internal.driver.DriverSession;
import dev.enlist.sql.internal.infer.DriverTypes;
import dev.enlist.sql.internal.infer.Trust;
import dev.enlist.sql.internal.text.BoundSql;
import dev.enlist.tx.spi.wire.TextSettings;
import io.r2dbc.spi.R2dbcException;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;

/**
 * Keeps the driver from reusing a prepared statement after the settings or columns that it was prepared against have
 * changed. The driver looks statements up by their text, so the text is labelled with all that they depend on.
 */
final class DriverPlans {

    private DriverPlans() {}

    static Mono<Void> run(
            BoundSql bound,
            boolean mayWrite,
            TextSettings settings,
            DriverSession session,
            Function<DriverTypes.Execution, Mono<Void>> execute) {
        Trust trust = Trust.of(session);
        String text = session.zone.addTo(settings).label(bound.sql());
        DriverTypes.Execution execution =
                DriverTypes.of(session).plan(bound.with(trust.label(text), bound.values()), mayWrite);
        // Discard any earlier report of a stale plan, which may have been about another client's statement.
        var unused = session.takeStalePlan(text);
        return execute.apply(execution)
                .doOnSuccess(nothing -> stalePlan(text, trust, session))
                .onErrorMap(R2dbcException.class, failure -> {
                    if (execution.assumesTypes()) {
                        trust.doubt(failure);
                    }
                    R2dbcException stale = stalePlan(text, trust, session);
                    return stale != null && "25P02".equals(failure.getSqlState()) ? stale : failure;
                });
    }

    private static @Nullable R2dbcException stalePlan(String sql, Trust trust, DriverSession session) {
        R2dbcException stale = session.takeStalePlan(sql);
        if (stale != null) {
            trust.planWentStale(sql);
        }
        return stale;
    }
}
