package dev.enlist.tx.internal.twophase;

import dev.enlist.tx.CommitUnknownException;
import dev.enlist.tx.internal.connection.DirectConnection;
import dev.enlist.tx.internal.support.TextQueries;
import java.time.Duration;
import java.util.List;
import reactor.core.publisher.Mono;

/**
 * An {@link Intent} on a connection of its own, whose transaction stays open while a global transaction's branches run.
 */
final class OpenDecision {

    private static final Duration TIMEOUT = Duration.ofSeconds(10);

    private final DecisionTable table;
    private final DirectConnection direct;
    private final Intent intent;
    private volatile boolean inDoubt;

    private OpenDecision(DecisionTable table, DirectConnection direct, Intent intent) {
        this.table = table;
        this.direct = direct;
        this.intent = intent;
    }

    /**
     * Writes the intent. The Mono must not be cancelled. The connection bypasses the pool, as the branches may need all
     * the pool's connections.
     */
    static Mono<OpenDecision> begin(Coordination coordination, String id) {
        return coordination
                .table()
                .flatMap(table -> Mono.deferContextual(context -> {
                    DirectConnection direct =
                            new DirectConnection(coordination.decisionSite.direct(), context, TIMEOUT);
                    return direct.call(connection -> TextQueries.run(connection, CommitSteps.BEGIN)
                                    .then(table.intend(connection, id, List.of(), 0L)))
                            .map(intent -> new OpenDecision(table, direct, intent))
                            .onErrorResume(failure -> direct.close().then(Mono.error(failure)));
                }));
    }

    Intent intent() {
        return intent;
    }

    /** Completes at the commit point. After an error nothing has committed, unless {@link #isInDoubt}. */
    Mono<Void> commit(List<Branch> branches) {
        return direct.call(connection -> table.restate(connection, intent, branches))
                .flatMap(restated -> direct.call(connection -> TextQueries.run(connection, "COMMIT"))
                        .onErrorResume(failure -> {
                            direct.sever();
                            return restated.lookUp(new CommitUnknownException("COMMIT has failed.", failure));
                        }))
                .doOnError(CommitUnknownException.class, unknown -> inDoubt = true);
    }

    boolean isInDoubt() {
        return inDoubt;
    }

    /** Rolls the row back, unless it has committed. It never fails. */
    Mono<Void> close() {
        return direct.call(connection -> Mono.from(connection.rollbackTransaction()))
                .onErrorComplete()
                .then(direct.close());
    }
}
